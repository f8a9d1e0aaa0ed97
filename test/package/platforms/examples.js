// The docs' code with only Node and a stand-in for git in PATH, so that every other command has to be built in.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, resolve } from "node:path";
import { test } from "node:test";
import { cmd, which } from "pipewright";
import { EMULATOR, NODE, scratch, WINDOWS } from "./support.js";

const GIT = `#!/usr/bin/env node
  const [, , verb, ...args] = process.argv; require("node:fs").appendFileSync("git.log", [verb, ...args].join(" ") + "\\n");
  console.log({ log: "b\\na\\nb", "rev-parse": args[0] === "--show-toplevel" ? "." : "main", describe: "v1" }[verb] ?? "");`;
const BUILT_IN =
  /^(?:cat|cp|mv|rm|rmdir|mkdir|touch|ln|chmod|ls|echo|printf|true|false|test|\[|pwd|sleep|seq|dirname|basename|head|tail|wc|sort|uniq|tee|grep)$/;

const tools = scratch({ git: GIT });
if (!WINDOWS)
  for (const [name, path] of Object.entries({ node: NODE, npm: which("npm"), sh: "/bin/sh" }))
    symlinkSync(path, tools.at(name));
const PATH = WINDOWS ? tools.path + delimiter + dirname(NODE) : tools.path;

function run(script, files, ...args) {
  const dir = scratch({ "src/a.js": "export {};\n", ...files });
  return {
    dir,
    command: cmd(NODE, resolve(script), args).cwd(dir.path).env({ PATH, NO_COLOR: "1", FORCE_COLOR: undefined }),
  };
}

const manifest = (scripts) => JSON.stringify({ name: "a", version: "1.0.0", scripts });

test("the authors example runs", async () => {
  assert.match(await run("docs/authors.js").command.text(), /^ {6}2 b\n {6}1 a\n.*uniq -c .*built-in/s);
});

test("the release example runs", async () => {
  const { dir, command } = run("docs/release.js", { "package.json": manifest({ test: "node -p 42" }) });
  assert.match(await command.text(), /42\s+released v1\.0\.1$/);
  assert.match(dir.read("git.log"), /commit --all --message Release v1\.0\.1\ntag v1\.0\.1\n$/);
});

test("the CI example runs", async () => {
  const scripts = manifest({ build: "node -p 1", test: "node -p 2", lint: "node -p 3", typecheck: "node -p 4" });
  const files = { "package.json": scripts };
  assert.equal((await run("docs/ci-check.js", files).command).ok, true);
});

test("each snippet of the manual runs, unless it needs a program that is not built in", {
  skip: !WINDOWS && EMULATOR && "the snippets would run on the host's Node",
}, async () => {
  let count = 0;
  mkdirSync("snippets");
  for (const { name, code, claims } of JSON.parse(readFileSync("snippets.json", "utf8"))) {
    writeFileSync("snippets/snippet.js", code);
    const { ok, stdout, stderr } = await run("snippets/snippet.js").command.timeout("2m").nothrow();
    const missing = /program "([^"]+)" was not found/.exec(stderr)?.[1];
    // A terminal needs a real program.
    if ((missing && !BUILT_IN.test(missing)) || /Windows has no|\.pty\(/.test(stderr + code)) continue;
    // Under Wine 8, Node cannot connect to loopback.
    if (EMULATOR && stderr.includes("connect UNKNOWN")) continue;
    assert(ok, `${name}: ${stderr}`);
    // The stand-in for git knows no real repository, and a missing sh can be swallowed by nothrow().
    if (!/git|"sh"/.test(code))
      for (const claim of claims) assert(stdout.split(/\r?\n/).includes(claim), `${name}: ${stdout}`);
    count++;
  }
  assert(count >= 25, `only ${count} ran`);
});
