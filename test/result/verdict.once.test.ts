import { describe, expect, test } from "vitest";
import { isBrokenPipe, killedBy, SKIPPED, signalName, signalNumber } from "../../src/result/status.js";
import { CLEAN, continues, judge } from "../../src/result/verdict.js";

const exit = (code) => ({ kind: "exited", code });
const stage = (status, more) =>
  judge({ kind: "stage", stage: "a", status, accept: [0], readerCanLeave: false, tolerated: false, ...more });
const CUT_OFF = { ...CLEAN, cutOff: true };
const failed = (exitCode, name = "a") => ({ exitCode, failures: [{ stage: name, tolerated: false }], cutOff: false });

test.each([
  ["is skipped", SKIPPED, {}, { exitCode: 0, failures: [], cutOff: false }],
  ["exits with an accepted code", exit(3), { accept: [3] }, CLEAN],
  ["exits with 0, which is not accepted", exit(0), { accept: [3] }, failed(1)],
  ["exits with another code", exit(4), {}, failed(4)],
  ["is killed", killedBy("SIGTERM"), {}, failed(143)],
  ["loses a reader that may leave", killedBy("SIGPIPE"), { readerCanLeave: true }, CUT_OFF],
  ["passes that on as 141", exit(141), { readerCanLeave: true }, CUT_OFF],
  ["fails before a reader that may leave", exit(2), { readerCanLeave: true }, failed(2)],
  ["dies of SIGPIPE with no such reader", killedBy("SIGPIPE"), {}, failed(141)],
  ["cannot start", { kind: "unstarted", code: "ENOENT" }, { unstartedCode: 127 }, failed(127)],
  ["cannot start, with no code given", { kind: "unstarted", code: "ENOENT" }, {}, failed(1)],
  ["throws", { kind: "threw", error: 1 }, {}, failed(1)],
])("a stage that %s", (_, status, more, verdict) => expect(stage(status, more)).toEqual(verdict));

describe("a pipe", () => {
  const stopped = { exitCode: 124, failures: [{ stopCause: { reason: "timeout" } }], cutOff: false };
  test.each([
    [true, [failed(2, "a"), failed(3, "b"), CLEAN], 3, 2, false],
    [false, [failed(2, "a"), failed(3, "b"), CLEAN], 0, 0, false],
    [false, [failed(2, "a"), failed(3, "b")], 3, 1, false],
    [false, [stopped, CLEAN], 124, 1, false],
    [true, [CUT_OFF, CLEAN], 0, 0, false],
    [true, [CLEAN, CUT_OFF], 0, 0, true],
  ])("with pipefail %s (%#)", (pipefail, parts, exitCode, count, cutOff) => {
    expect(judge({ kind: "pipe", parts, pipefail })).toMatchObject({ exitCode, failures: { length: count }, cutOff });
  });
});

test("clean-up adds its failure, and its code only if the work succeeded", () => {
  const after = (left) => judge({ kind: "always", left, right: failed(3, "b") });
  expect(after(failed(2))).toMatchObject({ exitCode: 2, failures: [{ stage: "a" }, { stage: "b" }] });
  expect(after(CUT_OFF)).toMatchObject({ exitCode: 3, cutOff: true });
});

test.each([
  ["timeout", 143, 124],
  ["idle", 143, 124],
  ["abort", 143, 143],
  ["abort", 0, 1],
  ["error", 143, 1],
])("a stop for %s, after code %i, gives %i", (reason, code, exitCode) => {
  const verdict = judge({ kind: "stopped", body: { ...CUT_OFF, exitCode: code }, stopCause: { reason } });
  expect(verdict).toEqual({ exitCode, failures: [{ stopCause: { reason } }], cutOff: false });
});

test.each([
  ["and", [true, false, false]],
  ["or", [false, true, true]],
  ["always", [true, true, true]],
])("whether %s goes on after a success, a failure and a reader that left", (kind, answers) => {
  expect([CLEAN, failed(1), CUT_OFF].map((left) => continues(kind, left))).toEqual(answers);
});

test("signals have names and numbers, and the real-time ones only numbers", () => {
  expect([9, 34].map(signalName)).toEqual(["SIGKILL", "SIG34"]);
  expect(["SIGKILL", "SIG34"].map(signalNumber)).toEqual([9, 34]);
  expect(killedBy("SIGKILL").coreDumped).toBe(false);
  expect([killedBy("SIGKILL"), { kind: "threw", code: 141 }].map(isBrokenPipe)).toEqual([false, false]);
});
