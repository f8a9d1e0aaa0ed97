// How calls are compared, and how a difference is put into words, from made-up trials.
import { cmd, forked, mapLines, secret } from "pipewright";
import { describe, expect, test } from "vitest";
import { descriptionOf } from "../../src/builder/description.js";
import { differenceOf, toSeen } from "../../src/testing/compare-calls.js";
import { describeTarget, Saboteur, targetsOf, wasRetried } from "../../src/testing/failures.js";
import { describeDifference, describeTrial, pastedLine } from "../../src/testing/law-report.js";
import { Lookahead } from "../../src/testing/lookahead.js";
import { event } from "../support/fixtures.js";
import { hasSettled } from "../support/stand-ins.js";

const planOf = (pipeline) => descriptionOf(pipeline).plan;
const SIDES = [[planOf(cmd("left"))], [planOf(cmd("right"))]];
const callOf = (command, more) => ({ command, argv: command.split(" "), cwd: "~", stdin: "", env: {}, ...more });

/** A command that ends in "?" is a stage of a pipe, and has no order. */
function seenOf(command, more = {}, start = {}) {
  const call = callOf(command.replace("?", ""), more);
  return toSeen({ call, exact: call, isUnordered: command.endsWith("?") }, start, String, (name) => name === "IGNORED");
}

const side = ({
  stdout = "",
  exitCode = 0,
  stderr = "",
  status = { kind: "exited" },
  stoppedBy,
  tree = {},
  ...more
} = {}) => ({
  ...{ stdout: Buffer.from(stdout), calls: [], failed: [], ...more },
  result: { ok: exitCode === 0, exitCode, stoppedBy, stages: [{ stderr, status }] },
  tree: new Map(
    Object.entries(tree).map(([path, [kind, content = ""]]) => [path, { kind, content: Buffer.from(content) }]),
  ),
});

function trialOf(one, other, more) {
  const seen = [side(one), side(other)];
  return { given: [""], seen, callDifference: differenceOf(seen[0].calls, seen[1].calls, true), ...more };
}
const report = (...given) => describeTrial(SIDES, trialOf(...given)).join("\n");
const difference = (...given) => describeDifference(trialOf(...given), ["A", "B"]);

test.each([
  ["a b", "a b", true, undefined],
  ["a b", "b a", true, "0 a b"],
  ["a b", "b a", false, undefined],
  ["a? b", "b a", true, undefined],
  ["a b", "b a?", true, undefined],
  ["a b", "b? a", true, undefined],
  ["a b", "a c", true, "1 b c"],
  ["a b", "a", true, "1 b "],
  ["a", "a b", true, "1  b"],
  ["a?", "b b b b b b b a", true, "1  b"],
  ["a?", "b b b b b b b b a", true, "0 a b"],
  ["a?", "b b b b b b b b a", false, "1  b"],
])("the calls %s and %s, in order: %s", (left, right, keepsOrder, expected) => {
  const found = differenceOf(...[left, right].map((text) => text.split(" ").map((each) => seenOf(each))), keepsOrder);
  expect(found && [found.agreed.length, ...found.next.map((each) => each?.call.command)].join(" ")).toBe(expected);
});

test("a call has the variables that the script has changed, and no others", () => {
  const env = { SAME: "1", CHANGED: "2", EMPTY: "", IGNORED: "1", SHLVL: "2", "NOT-PLAIN": "1" };
  expect(seenOf("a", { env }, { SAME: "1", CHANGED: "1", GONE: "1" }).exact.env).toStrictEqual({
    CHANGED: "2",
    EMPTY: "",
    GONE: undefined,
  });
});

describe("the first difference", () => {
  const calling = (...given) => ({ calls: [seenOf(...given)] });
  const [long, binary] = ["abcdefgh".repeat(40), "\0".repeat(20)];
  const leaving = (...entry) => ({ tree: { f: entry } });

  test.each([
    [{ refusal: "no" }, { stoppedBy: "timeout" }, "A is refused: no, and B does not end"],
    [
      { ...calling("a"), stderr: "Error: 1" },
      { stderr: "noise\nTypeError: 2" },
      "A calls a, and B calls nothing more (TypeError: 2)",
    ],
    [calling("a"), {}, "A calls a, and B calls nothing more"],
    [calling("a", { cwd: "x" }), calling("b"), "A calls a, and B calls b"],
    [calling("a", { cwd: "x" }), calling("a"), 'A calls a in "x", and B calls a in "~"'],
    [
      calling("a", { env: { A: "1", B: "1" } }),
      calling("a", { env: { B: "1" } }),
      'A calls a with A="1", and B calls a with A as it was',
    ],
    [calling("a", {}, { A: "1" }), calling("a"), "A calls a with A removed, and B calls a with A as it was"],
    [
      calling("a", { stdin: "x" }),
      calling("a", { stdin: "y" }),
      'A calls a with stdin "x", and B calls a with stdin "y"',
    ],
    [
      calling("a", { stdin: "x" }),
      calling("a"),
      'A calls a with stdin "x" (if the real program reads none, pass { noStdin: ["a"] }), and B calls a with stdin ""',
    ],
    [{ exitCode: 1, stderr: "Error: 1" }, { stdout: "x" }, "A ends with 1 (Error: 1), and B ends with 0"],
    [
      { stdout: `\ufeff${"a".repeat(40)}b` },
      { stdout: [0xff] },
      'A prints "\\ufeff" + "a" × 40 + "b", and B prints 1 bytes, hex ff',
    ],
    [
      { stdout: long },
      { stdout: `${long}x` },
      /^A prints 320 bytes, from offset 280 "a[a-h]{39}", and B prints 321 bytes, from offset 280 ".*x"$/,
    ],
    [leaving("file", "x"), {}, 'A leaves the file "f" with "x", and B leaves no "f"'],
    [leaving("link", "x"), leaving("folder"), 'A leaves the link "f" to "x", and B leaves the folder "f"'],
    [
      leaving("file", binary),
      leaving("executable", binary),
      'A leaves the file "f" with 20 bytes, and B leaves the executable "f" with 20 bytes',
    ],
    [
      leaving("file", Buffer.alloc(17, 0xff)),
      leaving("file", "a"),
      /17 bytes, which differ from offset 0, .* 1 bytes, which/,
    ],
    [
      leaving("file", binary),
      leaving("link", "\0"),
      /20 bytes, which differ from offset 1, and B leaves the link "f" to/,
    ],
    [
      leaving("file", "\0"),
      leaving("file", "abcdefghijklmnopq"),
      'A leaves the file "f" with "\\u0000", and B leaves the file "f" with "abcdefghijklmnopq"',
    ],
    [leaving("file", binary), {}, 'A leaves the file "f" with 20 bytes, and B leaves no "f"'],
    [{}, {}, "A goes on, and B goes on"],
  ])("is worded (%#)", (one, other, expected) => {
    expect(difference(one, other)).toEqual(typeof expected === "string" ? expected : expect.stringMatching(expected));
  });

  test("names the call that was made to fail, as it was seen in that run", () => {
    const target = { ...targetsOf([callOf("a old")])[0] };
    expect(difference(calling("a new"), calling("a new"), { target })).toMatch(/^with call 1 failing \(a new\), A/);
    expect(difference({}, {}, { target })).toMatch(/^with call 1 failing \(a old\), A/);
    expect(describeTarget({ ...target, code: 42, prints: true, everyTry: true })).toBe(
      "call 1 failing with code 42 after its usual output at every try (a old)",
    );
  });
});

describe("a report", () => {
  test("shows all of a case", () => {
    const files = { a: "text", b: Uint8Array.of(0xff), "c/": "", d: { link: "a" }, e: { mode: 0o755, content: "x" } };
    const given = [["in", Buffer.from("put")], files, ["an argument"], { A: "1", B: undefined }];
    const one = { exitCode: 127, status: { kind: "unstarted", reason: "not found" } };
    expect(
      report(one, { exitCode: 1, status: { kind: "threw", error: new Error("thrown") } }, { given }),
    ).toMatchInlineSnapshot(`
      "  input: "input"
        args: "an argument"
        files:
          "a": "text"
          "b": 1 bytes, hex ff
          "c/"
          "d" -> "a"
          "e", mode 755: "x"
        env: A="1"
        env: B is not set
        left 'an argument'
          gives "" and fails with exit code 127, saying "not found"
        right 'an argument'
          gives "" and fails with exit code 1, saying "thrown""
    `);
    expect(report({ exitCode: 1 }, { stderr: "unsaid" }, { given: ["", {}, []] })).toMatchInlineSnapshot(`
      "  input: ""
        files: none
        left
          gives "" and fails with exit code 1
        right
          gives """
    `);
  });

  test("has the last twenty calls and the one that failed, and ten paths", () => {
    const calls = Array.from({ length: 23 }, (_, index) => seenOf(`c${index + 1}`));
    const tree = Object.fromEntries([..."abcdefghijkl"].map((name) => [name, ["folder"]]));
    const lines = report({ calls, failed: [calls[1].call], tree }, { calls }).split("\n");
    expect(lines.slice(1, 5)).toEqual(["  both call:", "    2  c2  <- made to fail", "    …", "    4  c4"]);
    expect(lines.slice(-2)).toEqual(['    leaves no "j"', "    and differs in 2 more paths"]);
    expect(report({ calls: calls.slice(0, 20) }, { calls })).not.toContain("…");
  });

  test("shortens long text that is the same on both sides", () => {
    const stdout = "abcdefgh".repeat(40);
    const lines = report({ stdout }, { stdout }, { given: [stdout] }).split("\n");
    expect([lines[0], lines[2].slice(0, 26)]).toEqual([`  input: "${stdout}"`, '    gives 320 bytes, "abcd']);
  });

  test.each([
    [{ stdout: "~/a" }, { stdout: "./a" }, true],
    [{ calls: [seenOf("sh ~/a")] }, { calls: [seenOf("sh a")] }, true],
    [{ stdout: "~/a" }, { stdout: "~/a" }, false],
    [{ stdout: "~/a" }, { stdout: "./b" }, false],
    [{ stdout: "a" }, { stdout: "./a" }, false],
  ])("hints at a full path (%#)", (one, other, hints) => expect(report(one, other).includes("full path")).toBe(hints));

  test.each([
    ["commands", cmd("a").stdout("null"), [""], true],
    ["a function", cmd("a").pipe(mapLines(String)), [""], false],
    ["a forked function", forked("a.js"), [""], false],
    ["a terminal", cmd("a").pty(), [""], false],
    ["local programs", cmd("a").localBin(), [""], false],
    ["a stream", cmd("a").stderr(process.stderr), [""], false],
    ["a callback", cmd("a").stderr({ onLine() {} }), [""], false],
    ["files", cmd("a"), ["", {}], false],
    ["a long input", cmd("a"), ["a".repeat(65_537)], false],
    ["a secret input", cmd("a").env({ A: secret("in-a-report") }), ["in-a-report"], false],
  ])("has a line for bash only where it can: %s", (_, pipeline, given, hasLine) => {
    expect(pastedLine([[planOf(pipeline)], []], given)).toEqual(
      hasLine ? [expect.stringMatching(/^ {2}in bash: diff <\(.*a .*\) <\(.*cat.*\)$/)] : [],
    );
  });
});

describe("a call is made to fail", () => {
  const failing = (target, commands) => {
    const saboteur = new Saboteur(target);
    return commands.map((command) => Number(saboteur.failureOf(callOf(command)) !== undefined)).join("");
  };
  const usual = ["a 1", "b", "a 2"].map((command) => callOf(command));
  const [first, , third] = targetsOf(usual);

  test("by its place among those of its program, and perhaps at every try", () => {
    const commands = ["b", "a 1", "a 2", "a 2", "a 3"];
    expect([undefined, first, third, { ...third, everyTry: true }].map((each) => failing(each, commands))).toEqual([
      "00000",
      "01000",
      "00100",
      "00110",
    ]);
    expect(failing({ ...first, everyTry: true }, Array(101).fill("a"))).toBe(`${"1".repeat(100)}0`);
  });

  test("again only if it was tried again", () => {
    const retried = (target, calls) => wasRetried(usual[0], calls, target, usual);
    const twice = [...usual, usual[0]];
    expect([retried(first, usual), retried(first, twice), retried({ ...first, everyTry: true }, twice)]).toEqual([
      false,
      true,
      false,
    ]);
  });
});

test("work is done ahead, and what was done in vain is waited for", async () => {
  const [started, slow] = [[], event()];
  const ahead = new Lookahead(
    [..."abcd"],
    2,
    async (item) => started.push(item) && (item === "c" ? slow.happened.then(() => JSON.parse("")) : item),
  );
  expect([await ahead.take("a"), started.join(""), await ahead.take("b"), started.join("")]).toEqual([
    "a",
    "ab",
    "b",
    "abc",
  ]);
  const other = ahead.take("x");
  expect(await hasSettled(other)).toBe(false);
  slow.fire();
  expect([await other, await ahead.take("y"), started.join("")]).toEqual(["x", "y", "abcdxy"]);
  const stopped = new Lookahead(["a"], 2, async (item) => started.push(item));
  await stopped.finish();
  await stopped.take("z");
  expect(started.join("")).toBe("abcdxyz");
});
