// What is done for all runs at once, over made-up stages.
import { cmd } from "pipewright";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { owner } from "../../src/engine/owner/owner.js";
import { activeRuns, forgetTerminal, restoreTerminal, saveTerminal } from "../../src/run/supervise/active-runs.js";
import { drainAfterExit } from "../../src/run/supervise/detached.js";
import { mayBeOfGroup, untilSignalHeard } from "../../src/run/supervise/group-signals.js";
import { Interruption } from "../../src/run/supervise/interruption.js";
import { event } from "../support/fixtures.js";
import { hasSettled, pendingTimers, withTraits } from "../support/stand-ins.js";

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
  ])("waits for %s: %3$s", async (_, traits, waits) => {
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
  ])("are restored if %s: %3$s", (_, stage, isRestored, raw = false, isForeground = true) => {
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

test("a limit on memory and one on silence stop sampling with their run", async () => {
  const timers = pendingTimers();
  const { peakMemory } = await cmd("sleep", 0.05).limit({ memory: "1GiB", idle: "1h" });
  expect([peakMemory > 0, pendingTimers() <= timers]).toEqual([true, true]);
});
