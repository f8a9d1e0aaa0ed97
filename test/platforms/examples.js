import assert from "node:assert/strict";
import { delimiter, resolve } from "node:path";
import { test } from "node:test";
import { cmd } from "pipewright";
import { NODE, scratch } from "./support.js";

/** Wine has no git, sort or uniq, so these stand in on every system. */
const TOOLS = {
  git: `const [, , verb, ...args] = process.argv; fs.appendFileSync("git.log", [verb, ...args].join(" ") + "\\n");
    console.log({ log: "b\\na\\nb", "rev-parse": "main" }[verb] ?? "");`,
  sort: 'console.log(fs.readFileSync(0, "utf8").trim().split("\\n").sort().join("\\n"))',
  uniq: `const lines = fs.readFileSync(0, "utf8").trim().split("\\n");
    for (const line of new Set(lines)) console.log(lines.filter((each) => each === line).length + " " + line);`,
};

function run(example, files) {
  const tools = Object.entries(TOOLS).map(([name, source]) => [
    name,
    `#!/usr/bin/env node\nconst fs = require("node:fs");\n${source}`,
  ]);
  const PATH = scratch(Object.fromEntries(tools)).path + delimiter + process.env.PATH;
  const dir = scratch(files);
  return { dir, output: cmd(NODE, resolve(example)).cwd(dir.path).env({ PATH }).text() };
}

test("the README's pipe runs", async () => {
  assert.match(await run("readme.js").output, /^1 a\n2 b\n/m);
});

test("the release example runs", async () => {
  const { dir, output } = run("release.js", {
    "package.json": '{ "name": "app", "version": "1.0.0", "scripts": { "test": "node -p 42" } }',
  });
  assert.match(await output, /42\s+released v1\.0\.1$/);
  assert.match(dir.read("git.log"), /commit --all --message Release v1\.0\.1\ntag v1\.0\.1\n$/);
});
