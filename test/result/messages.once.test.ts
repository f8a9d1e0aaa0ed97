// The layout of results and errors, from made-up runs.
import { inspect } from "node:util";
import { formatResult, PipelineError } from "pipewright";
import { describe, expect, test } from "vitest";
import { assembleResult, assembleStage } from "../../src/result/assemble.js";
import { NO_OUTPUTS } from "../../src/result/error.js";

const mask = (text) => text.replaceAll("token", "***");
const presentation = { decode: String, mask };
const exit = (code) => ({ kind: "exited", code });
const numbered = (word, count) => Array.from({ length: count }, (_, index) => `${word} ${index + 1}\n`).join("");

const stage = (command, status = exit(0), { stderr = "", ...more } = {}) =>
  assembleStage(
    {
      ...{ argv: command.split(" "), cwd: process.cwd(), status, ok: status.code === 0, durationMs: 100, nested: [] },
      ...{ stderrBytes: Buffer.from(stderr), stderrTruncated: false, ...more },
    },
    presentation,
  );

const resultOf = (stages, { stdout = "", ...more } = {}) =>
  assembleResult(
    { ok: false, exitCode: 1, stdoutBytes: Buffer.from(stdout), stages, durationMs: 1000, ...more },
    presentation,
  );

const errorOf = (stages, more = {}) =>
  new PipelineError({
    ...{ result: resultOf(stages), stage: stages.find(({ ok }) => !ok) ?? stages[0] },
    ...{ shown: NO_OUTPUTS, stdoutEnds: "", mask, ...more },
  });
const message = (...given) => errorOf(...given).message;

const MISSING = { kind: "unstarted", code: "ENOENT", reason: "it was not found" };
const TIMEOUT = { reason: "timeout", message: "timed out" };

describe("the table of a result", () => {
  test("has a row for every way to end, and a bar for the time", () => {
    const stages = [
      stage("a", exit(0), { label: "first", pid: 12, stderr: "fine", durationMs: 200 }),
      stage("b", { kind: "signaled", signal: "SIGPIPE" }, { ok: true, builtin: true }),
      stage("c", { kind: "signaled", signal: "SIGSEGV", coreDumped: true }, { stderr: "crash" }),
      stage("d", MISSING, { nested: [stage("inner")] }),
      stage("e", { kind: "threw", error: new Error("token") }),
      stage("f", { kind: "skipped" }, { durationMs: 0 }),
      stage("g", exit(141)),
    ];
    expect(formatResult(resultOf(stages, { stoppedBy: "timeout", exitCode: 124 }))).toMatchInlineSnapshot(`
      "stopped by timeout (exit code 124) in 1.00s
        1    [first] a   pid 12    exit 0                         time 200ms  ████████████████████
        2    b           built-in  SIGPIPE (its reader finished)  time 100ms  ██████████
        3    c                     SIGSEGV (core dumped)          time 100ms  ██████████
             | crash
        4    d                     not started (ENOENT)           time 100ms  ██████████
             | it was not found
        4.1  inner                 exit 0                         time 100ms  ██████████
        5    e                     threw                          time 100ms  ██████████
        6    f                     skipped
        7    g                     exit 141                       time 100ms  ██████████"
    `);
  });

  test("weighs by processor time if the run was busy", () => {
    const stages = (userMs) => [stage("a", exit(0), { cpu: { userMs, systemMs: userMs } }), stage("b")];
    expect(formatResult(resultOf(stages(100), { ok: true }))).toMatchInlineSnapshot(`
      "ok in 1.00s
        1  a   exit 0  time 100ms  cpu 200ms  ████████████████████
        2  b   exit 0  time 100ms"
    `);
    expect(formatResult(resultOf(stages(10)))).toMatchInlineSnapshot(`
      "failed (exit code 1) in 1.00s
        1  a   exit 0  time 100ms  cpu 20ms  ████████████████████
        2  b   exit 0  time 100ms            ████████████████████"
    `);
  });

  test("needs a result", () => expect(() => formatResult(Promise.resolve())).toThrow("is an await missing?"));
});

describe("an error's message", () => {
  test.each([
    [exit(2), "exited with code 2"],
    [{ kind: "signaled", signal: "SIGKILL" }, "was killed by SIGKILL"],
    [MISSING, "could not start: it was not found"],
    [{ kind: "threw", error: new Error("a token\nmore") }, "threw: a ***"],
    [{ kind: "skipped" }, "was skipped"],
  ])("begins with how the stage ended: %j", (status, fate) => {
    expect(message([stage("a"), stage("b", status)]).split("\n")[0]).toBe(`stage 2 of 2 (b) ${fate}`);
  });

  test("has the stderr of failures, and that of every stage after a stop", () => {
    const stages = [stage("a", exit(0), { stderr: "calm" }), stage("b", exit(1), { stderr: "angry" })];
    const said = (more) => message(stages, more).match(/calm|angry/g);
    expect([said(), said({ stopCause: TIMEOUT })]).toEqual([["angry"], ["calm", "angry"]]);
    const shown = { stdout: false, stderr: [stages[1]] };
    expect([said({ shown }), said({ shown, isInStep: true })]).toEqual([null, ["angry"]]);
  });

  test("says once why each stage could not start", () => {
    const count = (...given) => message(...given).match(/not found/g).length;
    const [one, other] = [stage("a", MISSING), stage("b", MISSING)];
    expect([count([one]), count([one, other]), count([one], { stopCause: TIMEOUT })]).toEqual([1, 2, 1]);
  });

  test("shows under its row what a function threw", () => {
    expect(message([stage("f", { kind: "threw", error: new Error("a token\nmore") })])).toMatchInlineSnapshot(`
      "stage 1 of 1 (f) threw: a ***
        1  f   threw
           | a ***
           | more"
    `);
  });

  test.each([
    ["is shown", {}, "  stdout:\n     | out"],
    ["is shown for a verb", { stdoutIsData: true }, "  stdout:\n     | out"],
    ["is shown in a step", { isInStep: true }, "  stdout:\n     | out"],
    ["is left out if it is on the screen", { shown: { stdout: true, stderr: [] } }, ""],
    ["is left out if it is binary", { stdoutEnds: "a\0b" }, ""],
    ["is not mentioned if there was none", { isInStep: true, stdoutIsData: true, stdoutEnds: "" }, ""],
    [
      "is withheld from a step's log if it was data",
      { isInStep: true, stdoutIsData: true },
      "  stdout was read as data, and is not shown. The error's .stdout has it.",
    ],
  ])("stdout %s", (_, more, lines) => {
    const text = message([stage("a", exit(1))], { stdoutEnds: "out", ...more });
    expect(text.split("\n").slice(2).join("\n")).toBe(lines);
  });

  test("has no stdout for a stage that could not start", () => {
    expect(message([stage("a", MISSING)], { stdoutEnds: "out" })).not.toContain("stdout");
  });

  test("shares a screen among the failures", () => {
    const failing = (name) => stage(name, exit(1), { stderr: numbered(name, 50) });
    const count = (stages) => message(stages).match(/\| a \d+$/gm).length;
    expect(count([failing("a")])).toBeGreaterThan(2 * count([failing("a"), failing("b"), failing("c")]));
    expect(count([failing("a"), stage("b", exit(1)), stage("c", exit(1))])).toBe(count([failing("a")]));
  });

  test("keeps the blamed one and the first failures of many nested stages", () => {
    const nested = Array.from({ length: 30 }, (_, index) => stage(`n${index + 1}`, exit(index % 2)));
    expect(message([stage("xargs", exit(123), { nested })], { stage: nested[29] })).toMatchInlineSnapshot(`
      "stage 1.30 of 1 (n30) exited with code 1
        1     xargs   exit 123
        1.2   n2      exit 1
        1.4   n4      exit 1
        1.6   n6      exit 1
        1.8   n8      exit 1
        1.10  n10     exit 1
        1.30  n30     exit 1
        … and 24 more nested stages, in .result"
    `);
    expect(message([stage("xargs", exit(123), { nested: nested.slice(0, 19) })])).toMatch(/n19 .*exit 0$/);
  });

  test("has a cause only where something was thrown, with no secret in it", () => {
    const [plain, secret] = [new Error("plain"), new Error("token")];
    const causeOf = (error) => errorOf([stage("f", { kind: "threw", error })]).cause;
    expect([causeOf(plain) === plain, causeOf(secret)]).toEqual([true, expect.stringMatching(/^Error: \*\*\*/)]);
    expect("cause" in errorOf([stage("a", exit(1))])).toBe(false);
    expect(errorOf([stage("a")], { stopCause: { ...TIMEOUT, cause: plain } }).cause).toBe(plain);
  });
});

describe("a result", () => {
  test("has only the fields that apply", () => {
    const optional = (each) => ["label", "builtin", "cpu"].filter((key) => key in each);
    expect(optional(stage("a"))).toEqual([]);
    expect(stage("a", exit(0), { label: "", builtin: true, cpu: {} })).toMatchObject({ label: "", builtin: true });
    expect("error" in resultOf([]).toJSON()).toBe(false);
  });

  test("decodes a large output only when it is read, and once", () => {
    const sizes = [];
    const counting = { mask, decode: (bytes) => `${sizes.push(bytes.length)}` };
    const [large] = [70_000, 0, 5].map((size) => assembleResult({ stdoutBytes: Buffer.alloc(size) }, counting));
    expect([[...sizes], large.stdout, large.stdout, sizes]).toEqual([[5], "2", "2", [5, 70_000]]);
  });

  test("is printed with no secret, whatever was thrown", () => {
    const result = resultOf([stage("f", { kind: "threw", error: { token: 1 } })], {
      stdout: "token\n",
      error: new Error("token"),
    });
    expect(JSON.parse(JSON.stringify(result))).toMatchObject({
      stdout: "***\n",
      error: "Error: ***",
      stages: [{ status: { error: "{ ***: 1 }" } }],
    });
    expect([`${result}`, result.stdout, inspect(result).includes("token")]).toEqual(["***", "token\n", false]);
  });

  test("is printed deep enough to show each status, or without limit", () => {
    const nest = (depth) => stage(`n${depth}`, exit(0), { nested: depth < 6 ? [nest(depth + 1)] : [] });
    const result = resultOf([nest(1)]);
    expect([inspect(result), inspect(result, { depth: null })].map((text) => /'n6'/.test(text))).toEqual([false, true]);
    expect(inspect(result)).toContain("status: { kind: 'exited', code: 0 }");
  });

  test.each([
    [["a", "a"], "a", "several stages are labelled"],
    [["a", undefined, "b"], "c", 'The labels are "a", "b".'],
    [[undefined], undefined, "Label one with .as()."],
  ])("with the labels %j has no stage %s", (labels, wanted, problem) => {
    expect(() => resultOf(labels.map((label) => stage("a", exit(0), { label }))).stage(wanted)).toThrow(problem);
  });
});
