import fc from "fast-check";
import { cmd, Pipeline, parse, ShellSyntaxError, sh } from "pipewright";
import { expect, test } from "vitest";
import { runs } from "../support/fixtures.js";

function refusal(text) {
  try {
    return parse(text);
  } catch (error) {
    return error;
  }
}

test.each([
  ["echo $RANDOM", 6, "a shell's own"],
  ['echo "a ${USER#a}"', 9, '${process.env.NAME ?? ""}'],
  ["echo ${A:-$B}", 6, "with plain text"],
  ["echo $(date", 6, "never closed"],
  ["echo `date`", 6, "Write $(…)"],
  ["echo $((1+2))", 6, "Compute it"],
  ["echo $?", 6, "exitCode"],
  ["echo $'a'", 6, "as a value"],
  ["echo > x{a,b}", 9, "Spread an array"],
  ["echo {1..99999}", 6, "more than 10000 words"],
  ["echo $A{1,2}", 6, "change the name"],
  ["sleep 1 &", 9, ".start()"],
  ["cat <<EOF", 5, "has no text"],
  ["true && pushd /tmp", 9, ".cwd("],
  ["export -n A", 8, ".env("],
  ["a || exit 0; b", 6, "fail("],
  ["A=1 B=$(echo $A) c", 1, "export NAME=value first"],
  ["A=1", 1, "needs a program"],
  ["if true; then a; fi", 1, ".succeeds()"],
  ["for a in b", 1, ".lines()"],
  ["! true", 1, ".succeeds()"],
  ["ls ~root", 4, "Only ~"],
  ["echo > *.txt", 8, "glob"],
  ["echo >&-", 8, "descriptor number"],
  ["diff a<(b)", 7, "word of its own"],
  ["f() { a; }", 2, "Unexpected ("],
  ["echo 'open", 6, "never closed"],
  ["{ a }", 1, "needs a ;"],
  ["a | | b", 5, "Expected a command"],
  ["a )", 3, "closes no group"],
  ["", 1, "Expected a command"],
])("%s is refused with a caret and a way to say it", (text, column, advice) => {
  const error = refusal(text);
  expect(error).toBeInstanceOf(ShellSyntaxError);
  expect(error.message).toContain(advice);
  expect(error.message.split("\n").slice(1)).toEqual([`  ${text}`, `  ${" ".repeat(column - 1)}^`]);
});

test("a refusal in a long template names its line, and shows no value", () => {
  expect(refusal("a\nb $?")).toMatchObject({ line: 2, column: 3 });
  expect(() => sh`echo ${"private"} $?`).toThrow("\n  echo ${…} $?\n            ^");
  expect(() => sh`echo 2>&${1}`).toThrow("literal descriptor number");
});

test("nesting is refused past 64 levels, however deep it goes", () => {
  const nested = (depth) => `${"( ".repeat(depth)}a${" )".repeat(depth)}`;
  expect(refusal(nested(64))).toBeInstanceOf(Pipeline);
  for (const depth of [65, 100_000]) expect(refusal(nested(depth)).message).toContain("at most 64 deep");
});

test("sh refuses to be called as a function, and values that do not fit their place", () => {
  expect(() => sh("ls")).toThrow("use parse(text)");
  expect(() => sh(Object.assign(["ls"], { raw: ["ls"] }))).toThrow("template tag");
  expect(() => sh`echo ${undefined}`).toThrow("value 1 is undefined");
  expect(() => sh`echo a${["b"]}`).toThrow("value 1 is an array");
  expect(() => sh`echo ${cmd("date")}`).toThrow("readFrom");
  expect(() => sh`${[]} rm x`).toThrow("where the program goes");
  expect(() => sh`${cmd("a").pipe("b")} -x`).toThrow("only a single command");
});

test("any text is either a pipeline or a ShellSyntaxError, and a pipeline's text parses back to itself", () => {
  const token = fc.constantFrom(
    ..."ab12 \n\t|&;()<>{}'\"\\$#*?[]~=/-,.:!`",
    "&&",
    "<(",
    ">(",
    "<<<",
    "2>&1",
    "{ ",
    "; }",
    "a ",
    "\\\n",
  );
  const isSettled = (text) => {
    const outcome = refusal(text);
    if (outcome instanceof ShellSyntaxError) return;
    expect(outcome).toBeInstanceOf(Pipeline);
    expect(String(parse(String(outcome)))).toBe(String(outcome));
  };
  fc.assert(fc.property(fc.oneof(fc.string({ unit: token }), fc.string({ unit: "binary" })), isSettled), runs(20_000));
}, 600_000);
