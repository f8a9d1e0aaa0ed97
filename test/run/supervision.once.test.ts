// Limits, hooks and retries, and what is done for all runs at once. Most stages here are made up.
import { getEventListeners } from "node:events";
import { cmd } from "pipewright";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { descriptionOf } from "../../src/builder/description.js";
import { owner } from "../../src/engine/owner/owner.js";
import { ProcessSnapshot } from "../../src/engine/processes/snapshot.js";
import { Scope } from "../../src/run/state/scope.js";
import { StartGroup } from "../../src/run/state/start-group.js";
import { createTask } from "../../src/run/state/task.js";
import { activeRuns, forgetTerminal, restoreTerminal, saveTerminal } from "../../src/run/supervise/active-runs.js";
import { drainAfterExit } from "../../src/run/supervise/detached.js";
import { mayBeOfGroup, untilSignalHeard } from "../../src/run/supervise/group-signals.js";
import { Interruption } from "../../src/run/supervise/interruption.js";
import { armLimits } from "../../src/run/supervise/limits.js";
import { endings, event, failure, scratch, script } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, pendingTimers, stoppedClock, withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

describe("the wait after Ctrl-C", () => {
  function stageOf({ killAfter = 1e6, ownGroup, ...more } = {}) {
    const exit = event();
    const stage = {
      livePid: 1,
      child: { exited: exit.happened },
      inherited: { ownGroup, stopWith: { killAfter } },
      ...more,
    };
    return Object.assign(stage, { exit: () => exit.fire(Object.assign(stage, { livePid: undefined })) });
  }

  test.each([
    ["a stage", {}, true],
    ["one in a group of its own", { group: 1, ownGroup: true }, true],
    ["one on a terminal of its own", { group: 1 }, false],
    ["one that has ended", { livePid: undefined }, false],
  ])("waits for %s only if it has to", async (_, traits, waits) => {
    const [timers, stage] = [pendingTimers(), stageOf({ readsTerminal: !traits.group, ...traits })];
    const { outcome, isCutShort } = new Interruption([stage]);
    expect(await hasSettled(outcome)).toBe(!waits);
    stage.exit();
    expect([await outcome, isCutShort, pendingTimers() <= timers]).toEqual([false, false, true]);
  });

  test.each([true, false])(
    "carries on after its time only for a stage that reads the terminal (%s)",
    async (readsTerminal) => {
      expect(await new Interruption([stageOf({ killAfter: 1, readsTerminal })]).outcome).toBe(readsTerminal);
    },
  );

  test.each([true, false])("is cut short by another, unless a stage reads the terminal (%s)", async (readsTerminal) => {
    const [timers, stage] = [pendingTimers(), stageOf({ readsTerminal })];
    const interruption = new Interruption([stage]);
    stage.inherited.stopWith.killAfter = readsTerminal ? 1 : 1e6;
    interruption.repeat();
    expect([interruption.isCutShort, await interruption.outcome, pendingTimers() <= timers]).toEqual([
      !readsTerminal,
      readsTerminal,
      true,
    ]);
  });
});

describe("the terminal's modes", () => {
  function run(stage) {
    const made = { scope: { task: { stage, parts: [], substitutions: [], outputs: [], started: [] } } };
    activeRuns.add(made);
    onTestFinished(() => void activeRuns.delete(made));
  }

  test.each([
    ["nobody uses it", {}, true],
    ["a stage reads it", { readsTerminal: true, livePid: 1 }, false],
    ["that stage is being stopped", { readsTerminal: true, livePid: 1, stopped: true }, true],
    ["that stage has ended", { readsTerminal: true }, true],
    ["another stage runs", { livePid: 1 }, true],
    ["the script has left raw mode since", {}, false, true],
    ["the script is in the background", {}, false, false, false],
  ])("are restored or left as fits, if %s", (_, stage, isRestored, raw = false, isForeground = true) => {
    withTraits({ processTable: () => ({ isForeground: () => isForeground }) });
    const restore = vi.fn();
    run(stage);
    restoreTerminal({ raw, restore });
    expect(restore.mock.calls.length > 0).toBe(isRestored);
  });

  test("are saved once for the runs that overlap", () => {
    const engine = { saveTerminalModes: vi.fn() };
    saveTerminal(engine);
    expect(engine.saveTerminalModes).not.toHaveBeenCalled();
    run({});
    for (const step of [saveTerminal, saveTerminal, forgetTerminal, saveTerminal, forgetTerminal]) step(engine);
    expect(engine.saveTerminalModes).toHaveBeenCalledTimes(2);
  });
});

test("one hook at the exit serves the detached runs, until the last has ended", async () => {
  const before = process.listenerCount("exit");
  const runs = [event(), event()].map((end) => ({ end, readers: vi.fn(() => []) }));
  for (const run of [...runs, runs[0]]) drainAfterExit(run, run.end.happened);
  runs[0].end.fire();
  await hasSettled(undefined);
  expect(process.listenerCount("exit")).toBe(before + 1);
  process.listeners("exit").at(-1)();
  runs[1].end.fire();
  await hasSettled(undefined);
  expect([...runs.map(({ readers }) => readers.mock.calls.length), process.listenerCount("exit")]).toEqual([
    0,
    1,
    before,
  ]);
  drainAfterExit(runs[0], runs[0].end.happened);
  expect(process.listenerCount("exit")).toBe(before + 1);
});

test("a stage's death by a polite signal waits for the script's own, and then leaves nothing with the owner", async () => {
  const statuses = [
    { kind: "signaled", signal: "SIGINT" },
    { kind: "signaled", signal: "SIGKILL" },
    { kind: "exited" },
  ];
  expect(statuses.map(mayBeOfGroup)).toEqual([true, false, false]);
  const [timers, exits] = [pendingTimers(), process.listenerCount("exit")];
  const waiting = untilSignalHeard();
  expect(pendingTimers()).toBe(timers + 1);
  owner().hear({ signal: "SIGINT", effect: "handled" });
  expect([await hasSettled(waiting), pendingTimers() <= timers, process.listenerCount("exit")]).toEqual([
    true,
    true,
    exits,
  ]);
});

test.each([
  ["a later step", () => cmd("true").and("echo", "a")],
  ["a run", () => cmd("echo", "a")],
])("while Ctrl-C is undecided, %s does not start", async (name, make) => {
  const [answer, starts] = [event(), []];
  withTraits({ processTable: () => ({ isForeground: () => true }) });
  const membership = owner().join({ rank: "first", interrupted: () => answer.happened });
  const press = () => owner().hear({ signal: "SIGINT", effect: "key" });
  const [pressed, isStep] = [event(), name !== "a run"];
  if (!isStep) pressed.fire(press());
  const onExit = ({ argv }) => argv[0] === "true" && pressed.fire(press());
  const result = make()
    .observe({ onStart: ({ argv }) => starts.push(argv[0]), onExit })
    .text();
  await pressed.happened;
  expect([await hasSettled(result), starts.includes("echo")]).toEqual([false, false]);
  answer.fire(true);
  expect(await result).toBe("a");
  membership.leave();
});

test("while Ctrl-C is undecided, a run that has ended gives no result", async () => {
  const [answer, pressed] = [event(), event()];
  withTraits({ processTable: () => ({ isForeground: () => true }) });
  const membership = owner().join({ rank: "first", interrupted: () => answer.happened });
  const onFinish = () => pressed.fire(owner().hear({ signal: "SIGINT", effect: "key" }));
  const result = cmd("echo", "a").observe({ onFinish }).text();
  await pressed.happened;
  expect(await hasSettled(result)).toBe(false);
  answer.fire(true);
  expect(await result).toBe("a");
  membership.leave();
});

test("a limit on memory and one on silence stop sampling with their run", async () => {
  const timers = pendingTimers();
  const take = vi.spyOn(ProcessSnapshot, "take");
  const running = cmd("sleep", 600).limit({ memory: "1GiB", idle: "1h" }).start();
  await until(() => take.mock.calls.length > 1);
  const { peakMemory } = await running.stop();
  expect([peakMemory > 0, pendingTimers() <= timers]).toEqual([true, true]);
});

const taskOf = (pipeline) => createTask(descriptionOf(pipeline).plan);

describe("a limit", () => {
  /** Arms the limits of a command that never starts. `log` has what they do. */
  function armed(pipeline, { outputs, residentBytes } = {}) {
    const [log, held, task] = [[], [], taskOf(pipeline)];
    const scope = Object.assign(new Scope(task), {
      stop: ({ message }) => log.push(message),
      tree: () => ({ residentBytes }),
    });
    task.stage.child = { reapNow: () => log.push("reaped") };
    const context = {
      hold: (_, handle) => held.push(handle),
      outputs: { catchUp: () => log.push("read"), isHeldUp: () => false, ...outputs },
    };
    armLimits({ context, task, scope });
    onTestFinished(() => scope.close());
    return { log, held, scope, task };
  }
  const idle = cmd("a").limit({ idle: 1 });
  const SILENT = "was silent for its idle limit of 1ms";

  test("on silence first takes in the ends and the output that have come", async () => {
    const [pass, { log }] = [stoppedClock(), armed(idle)];
    pass(2);
    await until(() => log.includes(SILENT));
    expect(log).toEqual(["reaped", "read", SILENT]);
  });

  test.each([
    ["output", (scope) => Boolean(scope.touch())],
    ["a reader that holds the output up", () => true],
  ])("on silence begins anew after %s", async (_, hear) => {
    const [pass, answers] = [stoppedClock(), [hear, () => Boolean(pass(2))]];
    const { log } = armed(idle, { outputs: { isHeldUp: (scope) => answers.shift()(scope) } });
    pass(2);
    await until(() => log.includes(SILENT));
    expect(log).toEqual(["reaped", "read", "reaped", "read", SILENT]);
  });

  test.each([
    ["holds the script", () => {}, 1],
    ["holds nothing once its run is detached", ({ held }) => held[0].keepAlive(false), 0],
    ["holds nothing once its task has ended", ({ scope }) => scope.close(), 0],
  ])("on silence that is looked at again %s", async (_, change, count) => {
    const [pass, looked] = [stoppedClock(), event()];
    const before = pendingTimers();
    const made = armed(idle, { outputs: { catchUp: () => looked.fire(change(made)) } });
    // The next look is then an hour away.
    pass(-3_600_000);
    await looked.happened;
    expect(Math.max(0, pendingTimers() - before)).toBe(count);
  });

  test("on memory keeps the peak, and stops once, only above the limit", async () => {
    vi.spyOn(ProcessSnapshot, "take").mockReturnValue({ takenAt: 0 });
    const [sizes, timers] = [[2, 1, 3, 9].map((size) => size * 2 ** 20), pendingTimers()];
    const peaks = [];
    const residentBytes = () => peaks.push(task.peakMemory / 2 ** 20) && sizes.shift();
    const { log, task } = armed(cmd("a").limit({ memory: "2MiB" }), { residentBytes });
    expect(pendingTimers()).toBeLessThanOrEqual(timers);
    await until(() => log.length > 0);
    expect([peaks, log]).toEqual([[0, 2, 2], ["used 3.0MiB, over its memory limit of 2MiB"]]);
  });

  test("on memory shares a reading of the processes that is no older than its last sample", async () => {
    stoppedClock()(-1000);
    const take = vi.spyOn(ProcessSnapshot, "take").mockReturnValue({ takenAt: process.uptime() * 1000 });
    const sizes = [0, 0, 2];
    const { log } = armed(cmd("a").limit({ memory: 1 }), { residentBytes: () => sizes.shift() });
    await until(() => log.length > 0);
    expect(take.mock.calls.length).toBeLessThanOrEqual(1);
  });

  test.each([
    ["AbortError", ["was aborted: over"]],
    ["TimeoutError", ["reaped"]],
  ])("by a signal's %s does %j at once", async (name, atOnce) => {
    const abort = new AbortController();
    const { log, scope } = armed(cmd("a").signal(abort.signal));
    abort.abort(new DOMException("over", name));
    expect(log).toEqual(atOnce);
    await until(() => log.includes("was aborted: over"));
    scope.close();
    expect(getEventListeners(abort.signal, "abort")).toEqual([]);
  });

  test("that is overdue stops the steps inside it, but for those that are shielded", () => {
    const { log, scope, task } = armed(cmd("a"));
    scope.markOverdue({ message: "first" });
    scope.markOverdue({ message: "second" });
    log.length = 0;
    new Scope(task, scope, true).stopIfOverdue();
    expect(log).toEqual([]);
    new Scope(task, scope).stopIfOverdue();
    expect(log).toEqual(["first"]);
  });
});

describe("a stop", () => {
  const cause = (message) => ({ reason: "stop", message });
  function nested() {
    const [heard, task] = [[], taskOf(cmd("a"))];
    const outer = new Scope(task);
    const middle = new Scope(task, outer);
    const scopes = { outer, middle, inner: new Scope(task, middle), shield: new Scope(task, middle, true) };
    for (const [name, scope] of Object.entries(scopes))
      scope.onStopCause = ({ message }) => heard.push(`${name} ${message}`);
    return { ...scopes, heard, stopping: () => Object.keys(scopes).filter((name) => scopes[name].stopping) };
  }

  test("reaches inward but for a shield, and each scope in line with it hears of the first cause", async () => {
    const { outer, middle, heard, stopping } = nested();
    middle.stop(cause("first"));
    expect(stopping()).toEqual(["middle", "inner"]);
    const ended = middle.treesEnded();
    outer.stop(cause("second"));
    expect([heard, middle.treesEnded() === ended]).toEqual([["middle first", "inner first", "outer first"], true]);
    await Promise.all([ended, outer.treesEnded()]);
  });

  test("without a cause is told to nobody, and one of a closed scope does nothing", async () => {
    const { inner, shield, heard, stopping } = nested();
    inner.close();
    inner.stop(cause("late"));
    shield.stop(undefined);
    expect([heard, stopping()]).toEqual([[], ["shield"]]);
    await shield.treesEnded();
  });

  test("for a failed start is reported by the group's outermost task, with the first failure", async () => {
    const { outer, inner } = nested();
    const group = new StartGroup(outer);
    for (const verdict of ["first", "second"]) group.fail(verdict);
    expect([group.failureFor(outer), group.failureFor(inner), inner.stopping]).toEqual(["first", undefined, true]);
    await outer.treesEnded();
  });

  test("sets no deadline for an .always() step that is over", async () => {
    const [timers, abort] = [pendingTimers(), new AbortController()];
    const last = cmd("sleep", 600).observe({ onStart: () => abort.abort() });
    await failure(cmd("true").always("true").and(last).stopWith({ killAfter: "1h" }).signal(abort.signal));
    expect(pendingTimers()).toBeLessThanOrEqual(timers);
  });

  test("kills an .always() step that outlasts killAfter, and says so", async () => {
    const warnings = collectWarnings();
    const running = cmd("sleep", 600)
      .always(cmd("sleep", 600).stopWith({ killAfter: 1 }))
      .start();
    expect([endings(await running.stop()), warnings.map(({ message }) => message.split("\n")[0])]).toEqual([
      ["SIGTERM", "SIGKILL"],
      ["An .always() step was killed, 1ms after its run was stopped. Give it longer with .stopWith({ killAfter })."],
    ]);
  });
});

describe("a hook", () => {
  test.each(["onStart", "onExit", "onFinish"])("%s that is async is waited for, and may fail the run", async (name) => {
    const [called, answer] = [event(), event()];
    const hook = async () => {
      called.fire();
      throw await answer.happened;
    };
    const failed = failure(cmd("true").observe({ [name]: hook }));
    await called.happened;
    expect(await hasSettled(failed)).toBe(false);
    answer.fire(new Error("no"));
    expect((await failed).message).toContain(`its ${name} hook threw: no`);
  });

  test("at the end of a step gets that step's output alone, and all of it", async () => {
    const heard = [];
    const observer = { onExit: ({ stderr }) => heard.push(stderr), onFinish: ({ stdout }) => heard.push(stdout) };
    await cmd("echo", "a").and(script("echo b; echo c >&2").observe(observer)).and("echo", "d");
    expect(heard).toEqual(["c\n", "b\n"]);
  });
});

describe("a retry", () => {
  const secondTime = (first) => script(`[ -e tried ] && echo good || { : > tried; ${first}; }`).cwd(scratch().path);

  test("takes back the output of its own failed try, and no other", async () => {
    const outputs = [];
    const when = ({ stdout }) => outputs.push(stdout);
    const retried = secondTime("echo bad; exit 1").retry({ attempts: 2, delay: 0, when });
    expect([await cmd("echo", "before").and(retried).text(), outputs]).toEqual(["before\ngood", ["bad\n"]]);
  });

  test("has the environment that the run began with", async () => {
    vi.stubEnv("TRY", "first");
    const when = () => Boolean(vi.stubEnv("TRY", "second"));
    const { result } = await failure(script("echo $TRY; exit 1").retry({ attempts: 2, delay: 0, when }));
    expect([result.attempts, result.stdout]).toEqual([2, "first\n"]);
  });

  test("that is stopped in its pause keeps the last try", async () => {
    const abort = new AbortController();
    const when = () => Boolean(setImmediate(() => abort.abort()));
    const retried = script("echo bad; exit 3").retry({ attempts: 2, delay: "1h", when });
    const { result } = await failure(retried.signal(abort.signal));
    expect([result.attempts, result.stdout, endings(result)]).toEqual([1, "bad\n", [3]]);
  });
});
