// What the script does for the owner of the process, which is made up here, as are the runs.
import { PipelineError } from "pipewright";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { callSites } from "../../src/base/call-site.js";
import { screen } from "../../src/display/screen.js";
import { FATAL } from "../../src/engine/owner/member.js";
import { Termination } from "../../src/engine/processes/termination.js";
import { callerContext } from "../../src/run/state/caller-context.js";
import { errorFor, Lifetime } from "../../src/run/state/lifetime.js";
import { activeRuns, endRunsNow, restoreTerminal, saveTerminal } from "../../src/run/supervise/active-runs.js";
import {
  asCleanUp,
  beforeStep,
  followSuspension,
  register,
  registerBody,
  script,
  stopScript,
  unregister,
  whileInterrupted,
} from "../../src/run/supervise/script.js";
import { event } from "../support/fixtures.js";
import { until } from "../support/processes.js";
import { hasSettled, override, pendingTimers, withTraits } from "../support/stand-ins.js";
import { collectWarnings } from "../support/warnings.js";

/** No process has this number. */
const NO_PID = 2 ** 22 + 1;
const SHARED = Symbol.for("pipewright.owner.2");
let [owner, member, log, undo] = [undefined, undefined, [], []];

beforeEach(() => {
  [log, undo] = [[], []];
  let change = event();
  owner = process[SHARED] = {
    state: { kind: "running" },
    get changed() {
      return change.happened;
    },
    enter(state) {
      owner.state = state;
      change.fire();
      change = event();
    },
    catchUp: vi.fn(),
    join(given) {
      member = given;
      log.push("joined");
      return {
        hearEarly: () => log.push("early") > 0,
        leave: () => log.push("left"),
        listenFor: (signals) => log.push(signals.filter((signal) => !FATAL.includes(signal))),
      };
    },
  };
});

afterEach(() => {
  for (const action of undo) action();
  script.children.clear();
  script.failures.length = 0;
  member?.survived();
  delete process[SHARED];
});

/** Registers a run of one stage, which has no process. */
function run({ name = "run", stage, isShielded = false, isSpared = false, ...context } = {}) {
  const inherited = { stopWith: { signal: "SIGTERM", killAfter: 1e6 }, ...stage?.inherited };
  const task = { parts: [], substitutions: [], outputs: [], started: [] };
  task.stage = stage && { pipeEnds: [], ...stage, inherited, stopWith: inherited.stopWith };
  const made = {
    context: { isService: false, pendingCleanUps: 0, isSpared: () => isSpared, ...context },
    scope: { task, abandon: () => () => log.push(`${name} closed`) },
    isShielded,
    discard: () => log.push(`${name} discarded`),
  };
  register(made);
  undo.push(() => unregister(made));
  return made;
}

/** Puts something in the tree of lifetimes, which notes the stops that it hears of. */
function child(more = {}) {
  const stops = [];
  const made = { standing: "work", isBusy: false, stops, halt: (stop) => stops.push(stop), ...more };
  script.add({ unfinished: () => [], ...made });
  return made;
}

const openBody = () => void undo.push(registerBody());

describe("the script is a member", () => {
  test("from its first run to its last", () => {
    const [timers, first] = [pendingTimers(), run()];
    expect([log.splice(0), pendingTimers() <= timers]).toEqual([["joined"], true]);
    const second = run();
    unregister(first);
    expect(log.splice(0)).toEqual(["early"]);
    unregister(second);
    expect(log).toEqual(["left"]);
  });

  test("not for a run that can start nothing", () => {
    run({ interceptor: { sealed: true } });
    expect([log, activeRuns.size]).toEqual([[], 0]);
  });

  test.each([
    ["at once for a run with a handle", { needsPids: true }, ["joined", "early"]],
    ["not for a program of a translated script", { needsPids: true, isOfShell: () => true }, ["joined"]],
  ])("that hears signals early %s", (_, context, expected) => {
    run(context);
    expect(log).toEqual(expected);
  });

  test("that hears signals early once a lone run is no longer short, and not for one that has ended", async () => {
    unregister(run());
    run();
    await until(() => log.includes("early"));
    await hasSettled();
    expect(log).toEqual(["joined", "left", "joined", "early"]);
  });

  test("for as long as a body is open, and keeps whole stacks that long", () => {
    const state = () => [script.hearsEarly, callSites.areDeep, ...log.splice(0)];
    const [first, second] = [registerBody(), registerBody()];
    unregister(run({ needsPids: true }));
    first();
    expect(state()).toEqual([true, true, "joined", "early"]);
    second();
    expect(state()).toEqual([false, false, "left"]);
  });

  test("while it is stopped or a Ctrl-C is undecided, until it has survived that", async () => {
    for (const disturb of [() => member.interrupted(), () => member.stop("SIGTERM")]) {
      const made = run();
      await disturb();
      unregister(made);
      expect(log.splice(0)).toEqual(["joined"]);
      member.survived();
      expect([log.splice(0), script.stopped]).toEqual([["left"], undefined]);
    }
  });

  test("again if it is asked for work after a signal that came while it was none", () => {
    expect([script.refusalOf({ standing: "work" }), owner.catchUp.mock.calls.length]).toEqual([undefined, 1]);
    owner.enter({ kind: "cleaning", signal: "SIGHUP" });
    expect([script.refusalOf({ standing: "work" }), log]).toEqual([
      { why: "the script was interrupted by SIGHUP", signal: "SIGHUP" },
      ["joined"],
    ]);
  });

  test.each([
    [true, ["SIGTSTP"]],
    [false, []],
  ])("that follows a suspension only where there are signals (%s)", (hasSignals, more) => {
    withTraits({ hasSignals });
    run();
    followSuspension();
    expect(log).toEqual(["joined", more]);
  });

  test("that forgets the terminal's modes with its last run", () => {
    withTraits({ processTable: () => ({ isForeground: () => true }) });
    const made = run();
    saveTerminal({ saveTerminalModes: () => ({ raw: false, restore: () => log.push("restored") }) });
    restoreTerminal();
    unregister(made);
    restoreTerminal();
    expect(log).toEqual(["joined", "restored", "left"]);
  });
});

describe("a signal", () => {
  const stage = { livePid: NO_PID, inherited: { ownGroup: true } };

  test.each([
    ["is passed on to a stage in a group of its own", "SIGQUIT", { stage }, [[NO_PID, "SIGQUIT"]]],
    ["is kept if no terminal would send it", "SIGALRM", { stage }, []],
    ["is not passed on to a stage in the script's group", "SIGINT", { stage: { livePid: NO_PID } }, []],
    ["is not passed on to a stage that has ended", "SIGINT", { stage: { ...stage, livePid: undefined } }, []],
    ["is not passed on to a service", "SIGINT", { stage, isService: true }, []],
    ["is not passed on to clean-up", "SIGINT", { stage, isShielded: true }, []],
  ])("%s", (_, signal, options, expected) => {
    const signalGroup = vi.fn();
    withTraits({ signalGroup });
    run(options);
    member.signalled(signal);
    expect(signalGroup.mock.calls).toEqual(expected);
  });

  test.each([
    ["leaves no time if there is no clean-up", "SIGTERM", () => run(), false],
    ["leaves time for a body", "SIGTERM", openBody, true],
    ["leaves time for an .always() step", "SIGHUP", () => run({ pendingCleanUps: 1 }), true],
    [
      "leaves none for that of a run that it spares",
      "SIGHUP",
      () => run({ pendingCleanUps: 1, isSpared: true }),
      false,
    ],
    ["that is not polite leaves none", "SIGQUIT", openBody, false],
  ])("%s", (_, signal, prepare, expected) => {
    prepare();
    expect(member.hasCleanUp(signal)).toBe(expected);
  });

  const reading = { stage: { livePid: NO_PID, child: { exited: event().happened } } };
  test.each([
    ["SIGTERM stops the runs at once", "SIGTERM", 0, { grace: 0, before: expect.anything() }],
    ["SIGINT gives them a moment", "SIGINT", 0, { grace: 250, before: expect.anything() }],
    ["Ctrl-C has given them their time already", "SIGINT", 1, {}],
    ["a second Ctrl-C gives them little more", "SIGINT", 2, { killAfter: 250 }],
  ])("%s", async (_, signal, presses, timing) => {
    run(presses > 1 ? reading : {});
    const { stops } = child();
    await Promise.all(Array.from({ length: presses }, () => member.interrupted()));
    await member.stop(signal);
    expect(stops).toEqual([{ why: `the script was interrupted by ${signal}`, signal, timing }]);
  });

  test("has no processes looked at if nothing runs, and sets no timer that holds the script", async () => {
    openBody();
    const [{ stops }, timers] = [child(), pendingTimers()];
    await member.stop("SIGTERM");
    expect([stops[0].timing, pendingTimers() <= timers]).toEqual([{ grace: 0 }, true]);
  });
});

test("a suspension leaves alone the stages that are in the script's own group", () => {
  const signalGroup = vi.fn();
  withTraits({ signalGroup });
  run({ stage: { livePid: NO_PID } });
  for (const on of [true, false]) member.suspended(on);
  expect(signalGroup).not.toHaveBeenCalled();
});

describe("a stopped script", () => {
  test("shows a failed pipeline by its message, and anything else as Node would", () => {
    const shown = vi.spyOn(screen, "writeLines").mockImplementation(() => {});
    const failed = Object.assign(Object.create(PipelineError.prototype), { message: "it failed" });
    for (const error of [failed, { code: 1 }]) script.cleanUpFailed(error);
    expect(shown.mock.calls).toEqual([
      ["stderr", "it failed\n"],
      ["stderr", "{ code: 1 }\n"],
    ]);
  });

  test("tells of what is thrown and nobody catches, unless that is the stop itself", () => {
    const [shown, before] = [[], process.listeners("uncaughtException")];
    override(script, { showFailure: (error) => shown.push(error) });
    openBody();
    member.stop("SIGTERM");
    const added = () => process.listeners("uncaughtException").filter((each) => !before.includes(each));
    const error = new Error("of the clean-up");
    for (const thrown of [errorFor({ why: "it is over" }), error]) added()[0](thrown);
    member.survived();
    expect([shown, script.failures, added()]).toEqual([[error], [error], []]);
  });

  test("waits for what is busy, and for what that starts within a turn", async () => {
    const [first, second] = [1, 2].map(() => ({ isBusy: true }));
    const drained = script.drained();
    script.add(first);
    expect(await hasSettled(drained)).toBe(false);
    script.remove(first);
    await Promise.resolve();
    script.add(second);
    expect(await hasSettled(drained)).toBe(false);
    script.remove(second);
    await drained;
  });

  test("lets code outside a body hear of nothing, unless it survives", async () => {
    expect(script.whileUnheard()).toBeUndefined();
    unregister(run());
    script.halt({ why: "it is over" });
    const unheard = script.whileUnheard();
    owner.enter({ kind: "ended" });
    expect(await hasSettled(unheard)).toBe(false);
    openBody();
    expect(script.whileUnheard()).toBeUndefined();
    owner.enter({ kind: "running" });
    await unheard;
  });

  test("that has stopped itself waits for its clean-up, and then for a signal that has come meanwhile", async () => {
    openBody();
    const { stops } = child({ isBusy: true });
    const stopped = stopScript("it has failed");
    expect([stops, await hasSettled(stopped)]).toEqual([[{ why: "it has failed" }], false]);
    owner.enter({ kind: "cleaning" });
    script.remove([...script.children][0]);
    expect(await hasSettled(stopped)).toBe(false);
    owner.enter({ kind: "running" });
    await stopped;
  });
});

describe("at the script's end", () => {
  const endOf = (end) => {
    const warnings = collectWarnings();
    member.ending(end);
    return warnings.map(({ message }) => message);
  };
  const unfinishedStep = (cause) =>
    `An .always() step did not finish: the script ${cause} first. Await the run, or its stop().`;

  test.each([
    [{}, 0, ["a"], []],
    [{}, 1, [], [unfinishedStep("exited")]],
    [{ signal: "SIGQUIT" }, 1, [], [unfinishedStep("died of SIGQUIT")]],
    [{ cutShortBy: "signal" }, 1, [], []],
    [{ cutShortBy: "signal" }, 0, ["a", "b"], ["The clean-up was cut short. Left undone:\n  a\n  b"]],
    [{ cutShortBy: "deadline" }, 0, [], ["The clean-up did not finish within 30s."]],
    [{ cutShortBy: "deadline" }, 0, ["a"], ["The clean-up did not finish within 30s. Left undone:\n  a"]],
  ])("by %j, with %i .always() steps and %j undone, it warns of %j", (end, pendingCleanUps, undone, expected) => {
    run({ pendingCleanUps });
    child({ unfinished: () => undone });
    expect(endOf(end)).toEqual(expected);
  });

  test.each([
    [{}, false],
    [{ cutShortBy: "signal" }, true],
  ])("by %j, runs end before the bodies do, and services after", (end, isCutShort) => {
    run({ name: "service", isService: true });
    run();
    script.add(Object.assign(new Lifetime(script), { exiting: (given) => log.push(`body ${given}`) }));
    log.length = 0;
    member.ending(end);
    expect(log).toEqual(["run closed", "run discarded", `body ${isCutShort}`, "service closed", "service discarded"]);
  });

  test.each([
    [true, ["reaped", "restored", "run closed", "run discarded"]],
    [false, ["reaped", "run closed", "run discarded"]],
  ])("the terminal is restored only if a stage was still running (%s)", (isRunning, expected) => {
    vi.spyOn(Termination.prototype, "step").mockImplementation(() => ({ next: () => ({ done: true, value: true }) }));
    withTraits({ processTable: () => ({ isForeground: () => true }) });
    const made = run({ stage: { isRunning, child: { reapNow: () => log.push("reaped") } } });
    saveTerminal({ saveTerminalModes: () => ({ raw: false, restore: () => log.push("restored") }) });
    log.length = 0;
    endRunsNow([made], {});
    expect(log).toEqual(expected);
  });
});

test("clean-up has a body of its own, which is closed when it ends", async () => {
  const body = await asCleanUp(async () => callerContext().body);
  expect([body.standing, body.parent, body.isOpen]).toEqual(["clean-up", script, false]);
});

test("before a step, signals and limits that are due are heard", () => {
  const scope = { stopIfOverdue: vi.fn() };
  expect(beforeStep({}, scope)).toBeUndefined();
  expect([owner.catchUp.mock.calls, scope.stopIfOverdue.mock.calls]).toEqual([[[]], [[]]]);
});

test("an undecided Ctrl-C holds all but the runs that a stop spares", async () => {
  owner.enter({ kind: "interrupted" });
  const held = whileInterrupted({ isSpared: () => false });
  owner.enter({ kind: "interrupted" });
  expect([whileInterrupted({ isSpared: () => true }), await hasSettled(held)]).toEqual([undefined, false]);
  owner.enter({ kind: "running" });
  await held;
});
