import { parse } from "pipewright";
import { expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";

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
  ['parallel({ a: cmd("a"), b: { need: ["a"], run: cmd("b") } });', "The options are needs, run"],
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
