// What a law finds by making calls fail, and how strictly it compares.
import { cmd, secret } from "pipewright";
import { assertEquivalent } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { GUARDED, GUARDED_FAKES, HIDDEN_MISTAKES } from "../support/ports.js";

const bash = (text) => cmd("bash", "--norc", "-c", text);
const law = (left, right, options) => assertEquivalent(bash(left), bash(right), { timeout: "50s", ...options });
const holds = (promise) => expect(promise).resolves.toBeUndefined();

describe("failures", () => {
  const fakes = GUARDED_FAKES;

  test("breaks no true law", () => holds(law(GUARDED, GUARDED, { fakes, failures: true })));

  test.each(Object.entries(HIDDEN_MISTAKES))("catches %s, which shows in no other way", async (_, [from, to]) => {
    await holds(law(GUARDED, GUARDED.replace(from, to), { fakes }));
    await expect(law(GUARDED, GUARDED.replace(from, to), { fakes, failures: true })).rejects.toThrow(
      /not equivalent.*with call \d+ failing/s,
    );
  });

  test("says that a call has failed after its output", async () => {
    const gate = "if scan | grep BAD; then exit 1; fi; upload";
    await expect(
      law(gate, `set -o pipefail; ${gate}`, { fakes, failures: true, allowAllFailing: true }),
    ).rejects.toThrow(/call 1 failing after its usual output \(scan\).*then calls upload/s);
  });
});

test("exitCodes compares the exact codes, and finds one that is not passed on", async () => {
  const options = { fakes: { a() {} }, failures: true };
  await holds(law("a", "a || exit 1", options));
  await holds(law("a", "a || exit", { ...options, exitCodes: true }));
  await expect(law("a", "a || exit 1", { ...options, exitCodes: true })).rejects.toThrow(/code 42.*exit code 1/s);
  await expect(law("exit 2", "exit 3", { exitCodes: true, allowAllFailing: true })).rejects.toThrow("not equivalent");
});

test("without order, the same calls may come in any, and each is still made to fail", async () => {
  const options = { fakes: { a() {}, b() {} }, failures: true, order: false };
  await holds(law("a 1 || b 1; a 2 || b 2", "a 2 || b 2; a 1 || b 1", options));
  await expect(law("a 1 || b 1; a 2 || b 2", "a 2 || b 1; a 1 || b 2", options)).rejects.toThrow("not equivalent");
  await expect(law("a; a; b", "a; b; b", options)).rejects.toThrow("not equivalent");
  await expect(law(":", ":", { order: false })).rejects.toThrow("Give { fakes }");
});

test("two different secrets are not the same, and the report shows neither", async () => {
  const [one, other] = ["first-token", "second-token"].map((value) => cmd("login", secret(value)));
  const { message } = await assertEquivalent(one, other, { fakes: { login() {} } }).catch((error) => error);
  expect([/not equivalent/.test(message), /-token/.test(message)]).toEqual([true, false]);
});
