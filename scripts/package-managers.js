// Installs the tarball with the newest npm, pnpm, Yarn (Plug'n'Play) and Bun, with no configuration, and from a git URL.
// Each has to say nothing against it, and the README's pipeline has to run on the native engine.
import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { cmd, glob } from "../dist/index.js";
import { installPackage } from "../test/support/install.js";
import { at } from "./build/layout.js";
import { installNewestLts } from "./node-versions.js";

const JOB = `import { cmd, engineInfo, glob, sh } from "pipewright";
  const { stdout } = await cmd("git", "log", "--format=%an").pipe("sort").pipe("uniq", "-c");
  console.log(engineInfo().name, stdout.trim(), await sh\`echo \${glob("jo?.js")}\`.text(), cmd("echo", "sync").textSync());`;

const root = mkdtempSync(join(tmpdir(), "pw-managers-"));
const packed = installPackage();
// The newest npm needs a newer Node than the oldest that pipewright supports.
const node = await installNewestLts();
const tool = (name) => join(root, "node_modules/.bin", name);
const [bun, deno] = ["bun", "deno"].map((name) => at("bench/node_modules/.bin", name));
const registry = await cmd("npm", "config", "get", "registry").text();
const env = {
  // What `npm run` sets would configure the managers under test.
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^npm_(?!config_(?:registry|cafile))/.test(name))
      .map((name) => [name, undefined]),
  ),
  PATH: [dirname(node), dirname(tool("npm")), process.env.PATH].join(delimiter),
  PIPEWRIGHT_ENGINE: undefined,
  YARN_NPM_REGISTRY_SERVER: registry,
  YARN_UNSAFE_HTTP_WHITELIST: new URL(registry).hostname,
  YARN_ENABLE_TELEMETRY: "0",
  YARN_ENABLE_IMMUTABLE_INSTALLS: "0",
  NO_COLOR: "1",
};

/** `installs` are run in a new repository, and each of `runners` with the engine that it should get. */
async function check(name, installs, runners, { quiet = true } = {}) {
  const folder = join(root, name);
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  writeFileSync(join(folder, "job.js"), JOB);
  if (name === "yarn") writeFileSync(join(folder, "yarn.lock"), "");
  copyFileSync(await cmd("ls", glob(`${packed}/*.tgz`)).text(), join(folder, "pipewright.tgz"));
  const run = (argv) => cmd(argv).cwd(folder).env(env).stderr("stdout").timeout("10m").text();
  await run(["git", "init", "-q"]);
  await run([
    "git",
    "-c",
    "user.name=Author",
    "-c",
    "user.email=a@example.com",
    "commit",
    "--allow-empty",
    "-qm",
    "Start",
  ]);
  for (const install of installs) {
    const output = await run(install);
    // Yarn says of every project with ES modules that its own support for them is experimental.
    const said = output.replace(/.*(?:YN0092|Done with warnings|Unknown \w+ config).*/g, "");
    if (quiet)
      assert.doesNotMatch(said, /warn|ignored|blocked|untrusted|must be built|build scripts|YN00(?!00|13|85)/i);
  }
  for (const [engine, ...argv] of runners)
    assert.equal(await run([...argv, "job.js"]), `${engine} 1 Author job.js sync`);
  console.log(`ok: ${name}`);
}

try {
  const tools = ["npm", "pnpm", "@yarnpkg/cli-dist"].map((name) => `${name}@latest`);
  await cmd("npm", "install", "--silent", "--no-save", "--ignore-scripts", "--prefix", root, tools);
  // pnpm's own install script puts its binary in place.
  await cmd(node, "install.js").cwd(join(root, "node_modules/pnpm"));
  const onNode = [
    ["native", node],
    ["native", process.execPath],
  ];
  const elsewhere = [
    ["portable", bun],
    ["portable", deno, "run", "--allow-all", "--no-lock"],
  ];
  await check("npm", [[tool("npm"), "install", "./pipewright.tgz"]], [...onNode, ...elsewhere]);
  await check(
    "pnpm",
    [
      [tool("pnpm"), "add", "./pipewright.tgz"],
      ["rm", "-r", "node_modules"],
      [tool("pnpm"), "install", "--frozen-lockfile"],
    ],
    onNode,
  );
  await check("yarn", [[tool("yarn"), "add", "pipewright@./pipewright.tgz"]], [["native", tool("yarn"), "node"]]);
  await check("bun", [[bun, "add", "./pipewright.tgz"]], [...onNode, ...elsewhere]);
  // This builds the last commit, with the development packages and whatever npm has to say of those.
  await check("git", [[tool("npm"), "install", "--allow-git=all", `git+${pathToFileURL(at())}`]], onNode, {
    quiet: false,
  });
} finally {
  for (const folder of [root, packed]) rmSync(folder, { recursive: true, force: true });
}
