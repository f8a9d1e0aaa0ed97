// What a body does in each of its states when a stop, a failure or an exit comes, and how long it is waited for.
import { AsyncResource } from "node:async_hooks";
import { readdirSync } from "node:fs";
import { cmd, defer, fail, main, step, within } from "pipewright";
import { withFakes } from "pipewright/testing";
import { describe, expect, test, vi } from "vitest";
import { Lifetime } from "../../src/run/state/lifetime.js";
import { Body } from "../../src/scripting/bodies/body.js";
import { DeferredJob } from "../../src/scripting/bodies/deferred-job.js";
import { Patience } from "../../src/scripting/bodies/patience.js";
import { event, failure, rejection, scratch } from "../support/fixtures.js";
import { hasSettled, override, stoppedClock } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";
import { captureOutput, whileScriptIsStopped } from "./stand-ins.js";

describe("a body", () => {
  const STOP = { why: "it is over" };
  const bodyOf = (options) => new Body({ name: () => "the body", parent: new Lifetime(), ...options });
  const failing = (message) => () => Promise.reject(new Error(message));
  const withCleanUp = Object.assign(() => {}, { toString: () => "() => { try {} finally {} }" });

  test.each([
    ["succeeds", () => "value", false, [["value"]]],
    ["fails", failing("own"), false, []],
    ["is stopped", () => "value", true, []],
  ])("hands its value on only after a success: one that %s", async (_, work, isStopped, taken) => {
    const body = Object.assign(bodyOf(), { takeOver: vi.fn(async () => {}) });
    const outcome = body.run(work);
    if (isStopped) body.halt(STOP);
    await outcome;
    expect(body.takeOver.mock.calls).toEqual(taken);
  });

  test("lets a deferred job go on that was running when the stop came", async () => {
    const [body, started, stopped] = [bodyOf(), event(), event()];
    let said = "";
    // Its place in the code does not show that it is clean-up.
    const jobs = [
      async () => {
        started.fire();
        await stopped.happened;
        said = await cmd("echo", "cleaned").text();
      },
    ];
    const outcome = body.run(() => defer(jobs[0]));
    await started.happened;
    body.halt(STOP);
    stopped.fire();
    await outcome;
    expect(said).toBe("cleaned");
  });

  test("that is refused counts as a refusal of its parent", async () => {
    const parent = new Lifetime();
    parent.halt(STOP);
    const refused = vi.spyOn(parent, "refused");
    const error = await rejection(bodyOf({ parent }).call(String), DOMException);
    expect([error.message, refused.mock.calls.length]).toEqual(["It is over.", 1]);
  });

  test.each([
    ["failed", "stopped", 1],
    ["failed", "running", 0],
    ["stopped", "stopped", 0],
  ])("that has %s under a %s parent is a failed clean-up %i times", async (fate, state, count) => {
    const parent = Object.assign(new Lifetime(), { cleanUpFailed: vi.fn() });
    if (state === "stopped") parent.halt(STOP);
    await rejection(bodyOf({ parent }).deliver({ fate, error: new Error() }));
    expect(parent.cleanUpFailed).toHaveBeenCalledTimes(count);
  });

  test("gives nothing back to a parent that exec() has left", async () => {
    const parent = Object.assign(new Lifetime(), { isAbandoned: true });
    expect(await hasSettled(bodyOf({ parent }).deliver({ fate: "ok" }))).toBe(false);
  });

  test("that is stopped shows an uncaught error, and not its own stop", async () => {
    const [shown, body, end] = [captureOutput(), bodyOf(), event()];
    const listeners = process.listenerCount("uncaughtException");
    const outcome = body.run(() => end.happened.then(() => body.signal.throwIfAborted()));
    for (const _ of "12") body.halt(STOP);
    body.failWith(new Error("uncaught"));
    end.fire();
    expect([(await outcome).fate, shown()]).toEqual(["stopped", "Error: uncaught\n"]);
    expect(process.listenerCount("uncaughtException")).toBe(listeners);
  });

  test("that has ended stays in reach of a stop while its signal is listened to", async () => {
    const [body, other, listener] = [bodyOf(), bodyOf(), vi.fn()];
    const listeners = process.listenerCount("uncaughtException");
    await body.run(() => body.signal.addEventListener("abort", listener));
    await other.run(() => other.signal);
    expect([body.parent.children.size, other.parent.children.size]).toEqual([1, 0]);
    body.parent.halt(STOP);
    expect([listener.mock.calls.length, process.listenerCount("uncaughtException")]).toEqual([1, listeners]);
  });

  test("refuses what a listener for its abort starts", async () => {
    collectWarnings();
    const [body, late, onStart] = [bodyOf(), event(), vi.fn()];
    body.signal.addEventListener("abort", () => late.fire(rejection(cmd("true").observe({ onStart }).run())));
    const outcome = body.run(() => late.happened);
    body.halt(STOP);
    await outcome;
    expect(onStart).not.toHaveBeenCalled();
  });

  test("is patient anew after each of its runs", async () => {
    const [pass, end] = [stoppedClock(), event()];
    const body = bodyOf({ code: () => {} });
    const outcome = body.run(() => end.happened);
    const run = { standing: "clean-up", isBusy: true };
    body.add(run);
    body.halt(STOP);
    await hasSettled(outcome);
    pass(60_000);
    body.remove(run);
    expect(await hasSettled(outcome)).toBe(false);
    end.fire();
    await outcome;
  });

  test("names what is unfinished: its runs in place of itself, and then what it has deferred, the last first", async () => {
    const [body, ours, cleanUp, end] = [bodyOf({ code: String }), bodyOf(), bodyOf(), event()];
    cleanUp.standing = "clean-up";
    const outcomes = [body, ours, cleanUp].map((each) => each.run(() => end.happened));
    const run = { unfinished: () => ["a run"] };
    body.add(run);
    for (const word of "ab") body.defer(new DeferredJob(cmd("true", word), {}));
    expect([body, ours, cleanUp].map((each) => each.unfinished())).toEqual([
      ["a run", "true b", "true a"],
      [],
      ["the body"],
    ]);
    body.remove(run);
    end.fire();
    await Promise.all(outcomes);
  });

  test("shows at an exit its own failure and those of its clean-up, and goes to the bodies inside it", async () => {
    const [shown, end, onExit] = [captureOutput(), event(), vi.fn()];
    const body = bodyOf();
    const inner = Object.assign(bodyOf({ parent: body, onExit }), { standing: "clean-up" });
    const outcomes = [body, inner].map((each) => each.run(() => end.happened));
    body.failWith(new Error("own"));
    body.cleanUpFailed(new Error("clean-up"));
    expect(body.unfinished()).toEqual(["the body"]);
    body.exiting(true);
    expect([shown(), onExit.mock.calls.length]).toEqual(["Error: own\nError: clean-up\n", 1]);
    end.fire();
    await Promise.all(outcomes);
  });

  test.each([
    ["from inside it", withCleanUp, (exit) => exit()],
    ["after its function has returned", withCleanUp, (_, fromOutside) => defer(fromOutside)],
    ["if it has no clean-up", () => {}, (_, fromOutside) => fromOutside()],
  ])("does not warn of an exit %s", async (name, code, work) => {
    const [warnings, body] = [collectWarnings(), bodyOf({ code, name: () => name })];
    const exit = () => body.exiting(false);
    const fromOutside = AsyncResource.bind(exit);
    await body.run(() => work(exit, fromOutside));
    expect(warnings).toEqual([]);
  });

  test.each([
    ["goes on", () => event().happened],
    ["has returned", () => {}],
  ])("that keeps asking for work, and whose function %s, is warned of once, also at an exit", async (name, work) => {
    const [warnings, body] = [collectWarnings(), bodyOf({ code: withCleanUp, name: () => name })];
    vi.spyOn(body.refusals, "areEndless", "get").mockReturnValue(true);
    const exit = AsyncResource.bind(() => body.exiting(false));
    const outcome = body.run(() => defer(exit) ?? work());
    body.halt(STOP);
    await outcome;
    expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining("keeps asking for work")]);
  });

  test("that is stopped waits until its refusals have been heard", async () => {
    const body = bodyOf();
    body.refusals.pending++;
    const outcome = body.run(() => {});
    body.halt(STOP);
    expect(await hasSettled(outcome)).toBe(false);
    body.refusals.pending--;
    await outcome;
  });

  test("that is stopped during its deferred work waits for the runs that it has left", async () => {
    const [body, run] = [bodyOf(), { isBusy: true, halt() {} }];
    const outcome = body.run(() => body.add(run) ?? defer(() => void body.halt(STOP)));
    expect(await hasSettled(outcome)).toBe(false);
    body.remove(run);
    expect((await outcome).fate).toBe("stopped");
  });

  test("whose function has returned is neither unfinished nor stuck while its service lasts", async () => {
    const end = event();
    const body = Object.assign(bodyOf({ code: String }), { takeOver: () => end.happened });
    const outcome = body.run(() => {});
    await hasSettled(outcome);
    expect([body.unfinished(), body.idle()]).toEqual([[], true]);
    end.fire();
    expect((await outcome).fate).toBe("ok");
  });

  test("that exec() has left keeps the first failure of its clean-up, and shows the next", async () => {
    const [shown, body] = [captureOutput(), bodyOf({ code: () => {} })];
    const outcome = body.run(() => event().happened);
    body.abandon();
    for (const message of ["first", "second"]) body.cleanUpFailed(new Error(message));
    expect([(await outcome).error.message, shown()]).toEqual(["first", "Error: second\n"]);
  });

  test("does not run the command of exec() once the script is stopped", async () => {
    const body = Object.assign(bodyOf(), { finale: vi.fn() });
    await whileScriptIsStopped(() => body.run(String));
    expect(body.finale).not.toHaveBeenCalled();
  });

  test("shows nothing of a command of exec() that is stopped with it", async () => {
    const [shown, body] = [captureOutput(), bodyOf()];
    body.finale = async () => body.halt(STOP) && body.signal.throwIfAborted();
    expect([(await body.run(String)).fate, shown()]).toEqual(["stopped", ""]);
  });

  test("that has ended leaves main() to throw, if there is another around it", async () => {
    const late = event();
    const { value } = await withFakes({}, async () => {
      const { failed } = await step("a", () => ({ failed: late.happened.then(() => main(() => fail("no"))) }));
      return late.fire() ?? rejection(failed);
    });
    expect(value.message).toBe("no");
  });

  test("that is stopped and stuck is left at once, and does not fail", async () => {
    stoppedClock();
    const body = bodyOf({ code: () => {} });
    const outcome = body.run(() => event().happened);
    body.halt(STOP);
    expect([body.idle(), (await outcome).fate]).toEqual([true, "stopped"]);
  });

  test("that is main() throws under fakes, and does not end the process", async () => {
    await failure(withFakes({ npm: () => ({ code: 3 }) }, () => main(() => cmd("npm"))));
  });

  test("runs what it has deferred under the fakes, and in the directory, of the place that deferred it", async () => {
    const { calls } = await withFakes({ docker() {} }, () => within({ cwd: "/" }, () => defer(cmd("docker", "rm"))));
    expect(calls).toMatchObject([{ command: "docker rm", cwd: "/" }]);
  });

  test("warns of a deferred function that builds a pipeline and runs none", async () => {
    const warnings = collectWarnings();
    await bodyOf().run(() => defer(() => void cmd("true")));
    expect(warnings.map(({ message }) => message.split("\n")[0])).toEqual([
      "A deferred function built a pipeline and ran none. Await the pipeline, or return it.",
    ]);
  });

  test("runs at an exit the pipeline that a deferred function returns, and no async function", () => {
    const [warnings, dir] = [collectWarnings(), scratch()];
    const jobs = [() => cmd("touch", dir.at("returned")), async () => dir.write("async", "")];
    for (const job of jobs) new DeferredJob(job, {}).runNow();
    expect([readdirSync(dir.path), warnings.length]).toEqual([["returned"], 1]);
  });
});

describe("patience with a stopped function", () => {
  const codeOf = (text) => Object.assign(() => {}, { toString: () => text });
  const FINALLY = "() => { try {} finally {} }";

  test.each([
    ["() => {}", false, [true, false, false]],
    ["() => {}", true, [true, true, false]],
    [FINALLY, false, [true, true, false]],
    [undefined, false, [true, true, true]],
  ])("%s (ends at its stop: %s)", (text, endsAtStop, answers) => {
    const [pass, patience] = [stoppedClock(), new Patience(text && codeOf(text), undefined, endsAtStop)];
    patience.renew();
    expect([499, 2, 24_500].map((time) => pass(time) ?? patience.waitsForFunction())).toEqual(answers);
    expect(patience.mayStillCleanUp).toBe(text === FINALLY);
    Object.assign(patience, { isStuck: true }).renew();
    expect(patience.waitsForFunction()).toBe(false);
  });

  test.each([
    [`() => Promise.all([${FINALLY}])`, {}, true],
    [`() => other([${FINALLY}])`, {}, false],
    [`() => other([${FINALLY}])`, { hasOverlaps: true }, true],
    ["() => Promise.all([])", {}, false],
    [`() => Promise.all([${FINALLY}])`, { isStuck: true }, false],
  ])("waits for the branches of %s with %j while a timer of its own is pending: %s", (text, state, waits) => {
    const [pass, patience] = [stoppedClock(), Object.assign(new Patience(codeOf(text)), state)];
    patience.renew();
    expect(patience.waitsForBranches()).toBe(false);
    const timer = setTimeout(String, 1e6);
    expect([
      patience.waitsForBranches(),
      pass(25_001) ?? patience.waitsForBranches(),
      patience.mayLoseCleanUp(true),
    ]).toEqual([waits, false, waits]);
    clearTimeout(timer);
  });

  test("waits for branches under Bun, which does not list what is pending", () => {
    override(process.versions, { bun: "1" });
    const patience = new Patience(codeOf(`() => Promise.all([${FINALLY}])`));
    patience.renew();
    expect(patience.waitsForBranches()).toBe(true);
  });

  test("does not wait for a poll that never ends", () => {
    expect(new Patience(codeOf("() => { try { for (;;); } finally {} }")).mayStillCleanUp).toBe(false);
  });
});
