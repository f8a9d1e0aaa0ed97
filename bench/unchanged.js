// A workspace of 20 packages that is up to date, under each task runner, and timed from outside.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { cmd } from "../dist/index.js";
import { installPackage } from "../test/support/install.js";

const PACKAGES = Array.from({ length: 20 }, (_, index) => `p${index}`);
const BIN = fileURLToPath(new URL("node_modules/.bin", import.meta.url));

/** It leaves a line in `ran`, so that a task which was not skipped shows. */
const BUILD = "mkdir -p dist && cp src/0/0.js dist && echo >> ../../ran";

const TASK_FILE = `import { cmd, tasks } from "pipewright";
  const task = (name) => ({
    inputs: [\`packages/\${name}/src/**\`],
    outputs: [\`packages/\${name}/dist/**\`],
    run: cmd("sh", "-c", ${JSON.stringify(BUILD)}).cwd(\`packages/\${name}\`),
  });
  await tasks(Object.fromEntries(${JSON.stringify(PACKAGES)}.map((name) => [name, task(name)])));`;

function filesFor(name) {
  const isWireit = name === "wireit";
  const own = (each) => ({
    name: each,
    scripts: { build: isWireit ? "wireit" : BUILD },
    wireit: { build: { command: BUILD, files: ["src/**"], output: ["dist/**"] } },
  });
  const packages = PACKAGES.map((each) => [`packages/${each}`, { name: each }]);
  return {
    "build.js": TASK_FILE,
    ".gitignore": "node_modules\ndist\nran\n.turbo\n.wireit\n",
    "turbo.json": { tasks: { build: { inputs: ["src/**"], outputs: ["dist/**"] } } },
    "package-lock.json": { lockfileVersion: 3, packages: Object.fromEntries(packages) },
    "package.json": {
      name: "all",
      type: "module",
      packageManager: "npm@11.0.0",
      workspaces: ["packages/*"],
      scripts: { all: "wireit" },
      wireit: { all: { dependencies: PACKAGES.map((each) => `./packages/${each}:build`) } },
    },
    ...Object.fromEntries(PACKAGES.map((each) => [`packages/${each}/package.json`, own(each)])),
  };
}

/** Makes the workspace, commits it and builds it once. */
async function builtProject(name, { size, node }) {
  const root = installPackage();
  const files = filesFor(name);
  for (const each of PACKAGES)
    for (let index = 0; index < size / PACKAGES.length; index++)
      files[`packages/${each}/src/${Math.floor(index / 25)}/${index}.js`] = `export const n = ${index};\n`.repeat(40);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), typeof content === "string" ? content : JSON.stringify(content));
  }
  const git = cmd("git", "-c", "user.name=bench", "-c", "user.email=bench@example.com", "-c", "gc.auto=0").cwd(root);
  for (const args of [["init"], ["add", "."], ["commit", "-qm", "All"]]) await git.args(args);
  const commands = {
    turbo: cmd(node, join(BIN, "turbo"), "run", "build", "--no-update-notifier").env({ TURBO_TELEMETRY_DISABLED: "1" }),
    // As npm would start it, without npm's own time.
    wireit: cmd(node, join(BIN, "wireit")).env({
      npm_lifecycle_event: "all",
      npm_package_json: join(root, "package.json"),
      npm_config_user_agent: "npm/11.0.0",
    }),
  };
  const build = (commands[name] ?? cmd(node, "build.js", "p*", "--parallel"))
    .cwd(root)
    .env({ NODE_EXTRA_CA_CERTS: undefined });
  await build;
  return { root, build, builds: () => readFileSync(join(root, "ran"), "utf8").length };
}

const remove = (root) => rmSync(root, { recursive: true });

/** Runs the build again or, for the contender that watches, until it is ready. The output is how many tasks have ever run. */
export async function upToDate(name, setting) {
  const { root, build, builds } = await builtProject(name, setting);
  return {
    async measure() {
      const start = performance.now();
      const session = name === "watching" ? build.args("--watch").nothrow().open() : undefined;
      await (session?.expect("Watching for changes.") ?? build);
      const ms = performance.now() - start;
      await session?.stop();
      return { ms, output: String(builds()) };
    },
    close: () => remove(root),
  };
}

/** From an edit until its job has run, while watching. The output is how many tasks have run for it. */
export async function editWatched(name, setting) {
  const { root, build, builds } = await builtProject(name, setting);
  const session = build.args("--watch").nothrow().open();
  await session.expect("Watching for changes.", { timeout: "1m" });
  const folder = join(root, "packages/p7/src/0");
  return {
    async measure() {
      await setTimeout(200);
      const [start, before] = [performance.now(), builds()];
      writeFileSync(join(folder, readdirSync(folder)[0]), String(start));
      await session.expect("Watching for changes.");
      const ms = performance.now() - start;
      const [, peak] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${session.pids[0]}/status`, "utf8"));
      return { ms, rssGrowth: peak * 1024, output: String(builds() - before) };
    },
    close: () => session.stop().then(() => remove(root)),
  };
}
