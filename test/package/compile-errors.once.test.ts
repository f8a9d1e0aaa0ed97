import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "pipewright";
import { expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { ROOT } from "../support/fixtures.js";
import { app } from "../support/host.js";

const complaints = (code, options?) =>
  complaintsAbout(
    [`import { cmd, glob, parallel, type Pipeline, sh, ssh, step } from "pipewright";\n${code}`],
    options,
  )[0].join("\n");

test.each([
  ["cmd`git status`;", "Write sh`git status`"],
  ['sh`echo ${cmd("date").text()}`;', "await it.text()"],
  ['sh`echo ${[cmd("date")]}`;', "await it.text()"],
  ['cmd("echo", cmd("date"));', "await it.text()"],
  ['step("x", cmd("date").text());', "Pass a function"],
  ['parallel({ a: cmd("a"), b: { need: ["a"], run: cmd("b") } });', "The options are needs, after, run"],
  ['const x: 0 = await parallel({ x: cmd("a"), y: () => "" });', "'{ x: Result<[undefined]>; y: string; }'"],
  ['let p = cmd("a"); p = p.pipe("b");', "let p: Pipeline"],
])("the compiler says what to write in place of %s", (code, advice) => {
  expect(complaints(code)).toContain(advice);
});

test("what the advice says compiles, as do interfaces and options that may be undefined", () => {
  const code = `let p: Pipeline = cmd("a"); p = p.pipe("b");
    interface Settings { HOST: string; PORT?: number }
    declare const settings: Settings; declare const maybe: number | undefined; declare const flag: boolean | undefined;
    p.env(settings).env(process.env).limit({ idle: maybe }).pty({ cols: maybe }).stopWith({ killAfter: maybe })
      .retry({ attempts: 2, delay: maybe }).echo({ color: flag }).stdout({ file: "a", append: flag }).via(ssh("h", { port: maybe }));
    parallel([cmd("a", glob("*", { allowEmpty: flag }))], { concurrency: maybe });`;
  expect(complaints(code, { exactOptionalPropertyTypes: true })).toBe("");
});

test.each(['"A=1"', '["A=1"]', "{ A: true }", 'new Map([["A", "1"]])'])(".env(%s) does not compile", (value) => {
  expect(complaints(`cmd("a").env(${value});`)).toContain("No overload matches");
});

test("the values that a refusal advises compile", () => {
  const advised = [
    "echo $RANDOM",
    "echo ${A#a}",
    "echo $((1))",
    "echo $'a'",
    "echo $1",
    "echo > {a,b}",
    "ls ~root",
  ].flatMap((text) => {
    try {
      return void parse(text);
    } catch ({ message }) {
      return message.split("\n")[0].match(/\$\{(?!NAME)[^}]+\}/g);
    }
  });
  expect(advised).toHaveLength(8);
  expect(complaints(`const path = "a"; sh\`echo ${advised.join(" ")}\`;`)).toBe("");
});

test.each(["typescript-5", "typescript"])("task files as people write them compile under %s", async (compiler) => {
  const files = ["task-files", "scripts"].map((name) => [
    `${name}.ts`,
    readFileSync(join(ROOT, `test/package/types/${name}.ts`)),
  ]);
  const flags = "--strict --noEmit --skipLibCheck --module nodenext --target es2022 --types node".split(" ");
  const tsc = app(Object.fromEntries(files), ["vitest", "@types"]).node(
    join(ROOT, "node_modules", compiler, "bin/tsc"),
    flags,
  );
  expect(await tsc.args(files.map(([name]) => name)).nothrow()).toMatchObject({ stdout: "", exitCode: 0 });
});
