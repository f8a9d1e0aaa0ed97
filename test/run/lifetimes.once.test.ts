// The tree that a stop goes through, and the pace of its refusals, with no process in it.
import Module from "node:module";
import { describe, expect, test, vi } from "vitest";
import { cleanUps, errorFor, isStopError, Lifetime } from "../../src/run/state/lifetime.js";
import { Refusals } from "../../src/run/state/refusals.js";
import { hasSettled, stoppedClock } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

const STOP = { why: "it is over" };
const child = (standing = "work", more = {}) => {
  const stops = [];
  return { standing, isBusy: true, stops, halt: (stop) => stops.push(stop), unfinished: () => [standing], ...more };
};

describe("a lifetime", () => {
  test("halts its work once, and leaves its clean-up", async () => {
    const [root, work, cleanUp] = [new Lifetime(), child(), child("clean-up")];
    const inner = new Lifetime(root);
    inner.add(work);
    inner.add(cleanUp);
    const { signal, changed } = inner;
    await root.halt(STOP);
    root.halt({ why: "again" });
    expect([work.stops, cleanUp.stops, root.stopped, root.unfinished()]).toEqual([
      [STOP],
      [],
      STOP,
      ["work", "clean-up"],
    ]);
    expect([signal.reason.name, signal.reason.message, await hasSettled(changed)]).toEqual([
      "AbortError",
      "It is over.",
      true,
    ]);
    expect([root.signal.aborted, new Lifetime().signal.aborted]).toEqual([true, false]);
  });

  test("takes any number of listeners for its signal", () => {
    const [warnings, { signal }] = [collectWarnings(), new Lifetime()];
    for (let count = 0; count < 50; count++) signal.addEventListener("abort", () => count);
    expect(warnings).toEqual([]);
  });

  test("refuses only work, and only after a stop, also one that came while it was out of the tree", () => {
    const root = new Lifetime();
    const inner = new Lifetime(root);
    expect(inner.refusalOf(child())).toBeUndefined();
    root.halt(STOP);
    expect([inner.refusalOf(child()), inner.refusalOf(child("clean-up")), inner.stopped]).toEqual([
      STOP,
      undefined,
      STOP,
    ]);
  });

  test("that is clean-up shields all inside it", () => {
    const root = new Lifetime();
    const [work, cleanUp] = [new Lifetime(root), Object.assign(new Lifetime(root), { standing: "clean-up" })];
    expect([work.shields(child()), work.shields(child("clean-up")), cleanUp.shields(child())]).toEqual([
      false,
      true,
      true,
    ]);
  });

  test("stays in the tree while it is open or has children, and is busy while one of those is", async () => {
    const [root, run] = [new Lifetime(), child()];
    const inner = new Lifetime(root);
    inner.add(run);
    inner.remove(run);
    expect([root.children.size, inner.isBusy]).toEqual([1, true]);
    const added = root.changed;
    inner.add(run);
    expect(await hasSettled(added)).toBe(true);
    inner.close();
    expect([root.children.size, root.hasBusyChildren]).toEqual([1, true]);
    run.isBusy = false;
    const removed = root.changed;
    inner.remove(child());
    expect([root.hasBusyChildren, await hasSettled(removed)]).toEqual([false, false]);
    inner.remove(run);
    expect([root.children.size, await hasSettled(removed)]).toEqual([0, true]);
  });

  test("passes a failed clean-up outward, and an exit and an idle loop inward, latest first", () => {
    const heard = [];
    const root = Object.assign(new Lifetime(), { cleanUpFailed: (error) => heard.push(error) });
    const inner = (name, isRevived) =>
      Object.assign(new Lifetime(root), {
        exiting: (isCutShort) => heard.push(`${name} ${isCutShort}`),
        idle: () => isRevived,
      });
    for (const each of [inner("a", false), child()]) root.add(each);
    expect(root.idle()).toBe(false);
    root.add(inner("b", true));
    new Lifetime(root).cleanUpFailed("error");
    root.exiting(true);
    expect([heard, root.idle()]).toEqual([["error", "b true", "a true"], true]);
  });

  test("warns of a refusal that may have been meant as clean-up, in a body", () => {
    const [warnings, root] = [collectWarnings(), new Lifetime()];
    root.refused(child("unsure"), { why: "of the root" });
    new Lifetime(root).refused(child("work"), { why: "of work" });
    new Lifetime(root).refused(child("unsure"), { why: "of doubt" });
    expect(warnings.map(({ message }) => message)).toEqual([
      expect.stringMatching(/^This was not started, because of doubt/),
    ]);
  });

  test.each([
    ["work", 13],
    ["clean-up", 49],
  ])("refuses clean-up too once a loop with %s in it seems endless", (standing, rounds) => {
    const [pass, lifetime] = [stoppedClock(), new Lifetime()];
    lifetime.halt(STOP);
    let count = 0;
    for (; !lifetime.refusals.areEndless && count < 100; count++) {
      pass(250);
      lifetime.refusalOf(child(standing));
      lifetime.refused(child(), STOP);
    }
    expect([count, lifetime.refusalOf(child("clean-up"))]).toEqual([rounds, STOP]);
  });
});

describe("refusals", () => {
  function triesUntilEndless(pause, isWorthWaiting) {
    const [pass, refusals] = [stoppedClock(), new Refusals(() => isWorthWaiting)];
    let count = 0;
    for (; !refusals.areEndless && count < 500; count++, pass(pause)) refusals.note();
    return count;
  }

  test.each([
    ["within one round", 0, false, 500],
    ["a round apart", 250, false, 13],
    ["half a round apart", 125, false, 25],
    ["of a quick poll with clean-up after it", 125, true, 121],
    ["of a slow poll with clean-up after it", 1000, true, 26],
  ])("%s", (_, pause, isWorthWaiting, tries) => expect(triesUntilEndless(pause, isWorthWaiting)).toBe(tries));

  test("are heard after a turn, slowly once there are many, and never in an endless loop", async () => {
    const [pass, refusals] = [stoppedClock(), new Refusals(() => false)];
    const paced = refusals.pace();
    expect([refusals.pending, await hasSettled(paced), refusals.pending]).toEqual([1, true, 0]);
    for (let count = 0; count < 1000; count++) refusals.note();
    expect(refusals.areMany).toBe(false);
    refusals.note();
    expect(refusals.areMany).toBe(true);
    await refusals.pace();
    const endless = new Refusals(() => false);
    for (let count = 0; count < 13; count++, pass(250)) endless.note();
    expect(await hasSettled(endless.pace())).toBe(false);
  });
});

test("without the package's files, no call is known to be clean-up, and no function to have any", () => {
  const load = vi.spyOn(Module, "_load").mockImplementation(() => JSON.parse(""));
  const reader = cleanUps();
  load.mockRestore();
  expect([reader.standingOf(), reader.isBeforeFinally(), reader.outlookOf()]).toEqual([
    "unsure",
    false,
    { mayCleanUp: false, mayCleanUpBeside: false, hasBranches: false, hasEndlessLoop: false },
  ]);
});

test("an error tells only of a stop if all that it is made of does", () => {
  const [stop, other] = [errorFor(STOP), new Error("other")];
  const circular = new Error("circular");
  circular.cause = circular;
  const yes = [stop, new Error("wrapped", { cause: stop }), new AggregateError([stop, stop])];
  const no = [other, circular, new AggregateError([]), new AggregateError([stop, other]), { name: "AbortError" }];
  expect([yes.filter(isStopError), no.filter(isStopError)]).toEqual([yes, []]);
});
