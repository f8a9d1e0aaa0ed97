import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/fixtures.js";
import { app, NODE } from "../support/host.js";

const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const ENTRIES = Object.keys(exports)
  .filter((path) => !path.endsWith(".json"))
  .map((path) => `pipewright${path.slice(1)}`);
/** The compiler and the bundlers run on the test runner's own Node. */
const tool = (project, path, ...args) => project.run(process.execPath, join(ROOT, "node_modules", path), args);

test.each(ENTRIES)("%s is one library for import and require", async (entry) => {
  const source = `const required = require("${entry}");
    import("${entry}").then((imported) => {
      const names = Object.keys(required).sort();
      console.log(names.length > 0, String(names) === String(Object.keys(imported)), names.every((name) => imported[name] === required[name]));
    });`;
  expect(await app({ "main.cjs": source }, ["zx"]).node("main.cjs").text()).toBe("true true true");
});

test("required fakes apply to imported pipelines, and errors keep their class", async () => {
  const source = `import { createRequire } from "node:module"; import { cmd, PipelineError } from "pipewright";
    const require = createRequire(import.meta.url);
    const mixed = cmd("git").pipe(require("pipewright").cmd("cat"));
    const { value } = await require("pipewright/testing").withFakes({ git: () => ({ stdout: "faked" }) }, () => mixed.text());
    console.log(value, await require("pipewright").cmd("false").catch((error) => error instanceof PipelineError));`;
  expect(await app({ "main.js": source }).node("main.js").text()).toBe("faked true");
});

const STRICTEST = ["use.cts", "node16", "node16"];
const MODULE_SETTINGS = [
  ["use.cts", "commonjs", "node10"],
  ["use.mts", "node16", "node16"],
  ["use.cts", "nodenext", "nodenext"],
  ["use.mts", "esnext", "bundler"],
];

test
  .runIf(NODE === process.execPath)
  .each(process.env.PIPEWRIGHT_TEST_ALL ? [STRICTEST, ...MODULE_SETTINGS] : [STRICTEST])(
  "%s has types with module %s and resolution %s",
  async (file, module, resolution) => {
    const source = `${ENTRIES.map((entry, index) => `export * as entry${index} from "${entry}";`).join("\n")}
    import { cmd } from "pipewright";
    export const two: Promise<2> = cmd("a").pipe("b").run().then(({ stages }) => stages.length);
    // @ts-expect-error
    cmd("a", null);`;
    const project = app({ [file]: source }, ["@types", "zx", "fast-check"]);
    const flags = [
      "--module",
      module,
      "--moduleResolution",
      resolution,
      "--ignoreDeprecations",
      "6.0",
      "--types",
      "node",
    ];
    const output = await tool(project, "typescript/bin/tsc", "--noEmit", "--strict", "--target", "es2022", flags, file)
      .nothrow()
      .text();
    // What the declarations of zx and fast-check lack is not ours to mend.
    expect(
      output.split("\n").filter((line) => /^\S/.test(line) && !/node_modules\/(zx|fast-check)\//.test(line)),
    ).toEqual([]);
  },
);

describe("a bundle runs without node_modules", () => {
  const PROGRAM = `
    import { cmd, engineInfo, glob, sh } from "pipewright";
    import { withFakes } from "pipewright/testing";
    async function main() {
      console.log(JSON.stringify([
        await cmd("echo", glob("package.js{on,}")).pipe("cat").text(),
        await cmd("cat").input("日本").encoding("shift_jis").text(),
        String(sh\`echo "it's" | cat\`),
        (await withFakes({ git: () => ({ stdout: "faked" }) }, () => cmd("git").text())).value,
        await cmd("false").catch((error) => error.name),
        engineInfo(),
        sh\`echo \${glob("package.js{on,}")} | cat | wc -c\`.timeout("1m").textSync(),
        await sh\`seq 2 | wc -l\`.builtins("prefer").text(),
      ]));
    }
    main();`;
  const esbuild = (format, outfile) => (project) =>
    project.run(
      join(ROOT, "node_modules/.bin/esbuild"),
      "main.js",
      "--bundle",
      "--platform=node",
      `--format=${format}`,
      `--outfile=${outfile}`,
    );
  const ncc = (project) => tool(project, "@vercel/ncc/dist/ncc/cli.js", "build", "main.js", "-o", "out");

  test.each([
    ["esbuild, as an ES module", "module", "out.mjs", esbuild("esm", "out.mjs")],
    ["esbuild, as CommonJS", "module", "out.cjs", esbuild("cjs", "out.cjs")],
    ["ncc, as an ES module", "module", "out/index.js", ncc],
    ["ncc, as CommonJS", undefined, "out/index.js", ncc],
  ])("from %s", async (_, type, output, bundle) => {
    const project = app({ "main.js": PROGRAM, "package.json": JSON.stringify({ type }) });
    await bundle(project);
    rmSync(project.at("node_modules"), { recursive: true });
    const engine = { name: "portable", reason: expect.stringContaining("koffi") };
    expect(await project.node(output).json()).toEqual([
      "package.json",
      "日本",
      `echo "it's" | cat`,
      "faked",
      "PipelineError",
      engine,
      "13",
      "2",
    ]);
  });
});

test("a plain command loads no package but koffi's binary, and only the core of the library", async () => {
  const source = `require("pipewright").cmd("true").then(() => console.log(Object.keys(require.cache).join("\\n")))`;
  const loaded = await app({ "main.cjs": source }).node("main.cjs").text();
  expect(loaded.match(/[\w-]+\.cjs/g).sort()).toEqual(["core.cjs", "index.cjs", "main.cjs", "modules.cjs"]);
  expect(loaded).not.toMatch(/minimatch|shell-quote/);
});

test.each(["linux", "darwin", "win32"])("on %s the core loads no lazy part while it is unfinished", async (name) => {
  const source = `Object.defineProperty(process, "platform", { value: "${name}" });
    require("pipewright"); console.log(Object.keys(require.cache).join("\\n"))`;
  const loaded = await app({ "main.cjs": source }).node("main.cjs").text();
  expect(loaded.match(/[\w-]+\.cjs/g).sort()).toEqual(["core.cjs", "index.cjs", "main.cjs", "modules.cjs"]);
});

test.each([
  ['cmd("sh", "-c", "exit 3")', 3],
  ['cmd("sh", "-c", "kill $PPID; sleep 600")', 143],
])("a script whose package has gone unnoticed still cleans up, and ends as %s says", async (last, code) => {
  const source = `const { cmd, defer, main } = require("pipewright");
    main(async () => {
      defer(cmd("echo", "cleaned").inherit());
      await cmd("sh", "-c", "rm -r node_modules");
      await ${last};
    });`;
  const { stdout, stderr, exitCode } = await app({ "main.cjs": source }).node("main.cjs").nothrow();
  expect([stdout, exitCode, stderr.includes("Cannot find module")]).toEqual(["cleaned\n", code, false]);
});
