import assert from "node:assert/strict";
import { copyFileSync, existsSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { cmd, which } from "pipewright";
import { arbArg } from "pipewright/testing";
import { EMULATOR, node, PRINT_ARGS, scratch, WINDOWS } from "./support.js";

const require = createRequire(import.meta.url);
const onWindows = { skip: !WINDOWS && "only Windows has these" };
const runs = (numRuns) => ({ seed: 20_261_220, numRuns });
const anyArg = arbArg().filter((arg) => !arg.includes("\u{10ffff}"));
const PRINTER = `#!/usr/bin/env node\n${PRINT_ARGS}`;
const AWKWARD = ["", "a b", '"', "%PATH%", "!PATH!", "a&echo b", "^", "\\", 'x\\"y', "line\nbreak", "é😀"];

test("npm runs", async () => {
  assert.match(await cmd("npm", "-v").text(), /^\d+\.\d+\.\d+$/);
});

test("a #! script runs, with every argument intact", async () => {
  assert.deepEqual(await cmd(scratch({ tool: PRINTER }).at("tool"), AWKWARD).json(), AWKWARD);
});

for (const [maker, makeShim] of [
  ["npm 10", (from, to) => require("cmd-shim-7")(from, to)],
  ["the newest npm", (from, to) => require("cmd-shim")(from, to)],
  [
    "Yarn",
    async (from, to) =>
      (await import("@zkochan/cmd-shim")).cmdShim(from, to, { createCmdFile: true, nodePath: [from] }),
  ],
]) {
  test(`a shim of ${maker} passes any argument intact`, onWindows, async () => {
    const dir = scratch({ "node_modules/tool/cli.js": PRINTER });
    await makeShim(dir.at("node_modules/tool/cli.js"), dir.at("node_modules/.bin/tool"));
    const holds = async (args) => assert.deepEqual(await cmd("tool", args).localBin().cwd(dir.path).json(), args);
    await fc.assert(fc.asyncProperty(fc.array(anyArg), holds), { ...runs(8), examples: [[AWKWARD]] });
  });
}

for (const bin of ["cli.js", "entrée.js"]) {
  test(`the shim that the newest pnpm writes for ${bin} passes any argument intact`, onWindows, async () => {
    const dir = scratch({
      "package.json": "{}",
      // Wine cannot make the junctions of the usual layout.
      "pnpm-workspace.yaml": "nodeLinker: hoisted\npackageImportMethod: copy\n",
      "source/package.json": JSON.stringify({ name: "tool", version: "1.0.0", bin }),
      [`source/${bin}`]: PRINTER,
    });
    const pnpm = fileURLToPath(new URL(`node_modules/@pnpm/exe.win32-${process.arch}/pnpm.exe`, import.meta.url));
    await cmd(pnpm, "add", "--offline", "file:./source").cwd(dir.path);
    const args = [...AWKWARD, "react@^18"];
    assert.deepEqual(await cmd("tool", args).localBin().cwd(dir.path).json(), args);
  });
}

test("an argument reaches a batch file intact, or is refused by name", onWindows, async () => {
  const dir = scratch({
    "print.js": PRINT_ARGS,
    "tool.cmd": `@echo off\r\nset OWN=1\r\n"${process.execPath}" "%~dp0print.js" %*\r\n`,
  });
  let passed = 0;
  const holds = async (args) => {
    const { stdout, stages } = await cmd(dir.at("tool"), args).cwd(dir.path).nothrow();
    if (stages[0].status.kind === "unstarted")
      return assert.match(stages[0].status.reason, /in the argument ".*" would not survive cmd.exe/s);
    passed++;
    assert.deepEqual(JSON.parse(stdout), args);
  };
  const examples = [...AWKWARD, "a,b;c=d", "C:\\Program Files (x86)\\a", "*", "-x"].map((arg) => [[arg]]);
  await fc.assert(fc.asyncProperty(fc.array(anyArg, { maxLength: 2 }), holds), { ...runs(50), examples });
  assert(passed > 10);
  const attack = await cmd(dir.at("tool"), '" & echo > ran & "').cwd(dir.path).nothrow();
  assert.deepEqual([attack.stages[0].status.code, existsSync(dir.at("ran"))], ["EINVAL", false]);
});

test("the one character at which Node would abort is refused", onWindows, async () => {
  await assert.rejects(node("", "\u{10ffff}").run(), /cannot pass the character U\+10FFFF/);
});

test("PATHEXT decides, also for a name with a dot", onWindows, async () => {
  const dir = scratch({ "tool.bat": "@echo bat", "tool.cmd": "@echo cmd" });
  copyFileSync(process.execPath, dir.at("my.app.exe"));
  const run = (argv, more) =>
    cmd(argv)
      .env({ Path: dir.path, ...more })
      .text();
  assert.deepEqual(
    [await run(["tool"]), await run(["tool"], { PathExt: ".CMD;.BAT" }), await run(["my.app", "-p", "1"])],
    ["bat", "cmd", "1"],
  );
  assert.match(which("cmd"), /system32\\cmd\.exe$/i);
});

test("the names of variables have no case, in every layer", onWindows, async () => {
  const print = node(
    "console.log(JSON.stringify(Object.entries(process.env).filter(([name]) => /^mixed$/i.test(name))))",
  );
  assert.deepEqual(await print.env({ MIXED: "1" }).env({ mixed: "2" }).env({ MIXED: "3" }).json(), [["MIXED", "3"]]);
  assert.deepEqual(
    await print
      .env({ Mixed: "inner" })
      .and(print.env({ mixed: undefined }))
      .env({ MIXED: "outer" })
      .jsonLines()
      .toArray(),
    [[["Mixed", "inner"]], []],
  );
});

test("a Store alias is found although it cannot be followed", {
  skip: !WINDOWS ? onWindows.skip : EMULATOR && "Wine has neither aliases nor links",
}, async () => {
  const dir = scratch();
  symlinkSync(dir.at("nowhere"), dir.at("alias.exe"), "junction");
  assert.equal(which(dir.at("alias")), dir.at("alias.exe"));
});
