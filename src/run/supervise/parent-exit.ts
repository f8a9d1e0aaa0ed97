import type { CallSite } from "../../base/call-site.js";
import { type Deferred, deferred } from "../../base/promise.js";
import { warn, whileEnding } from "../../base/warn.js";
import type { Engine, TerminalModes } from "../../engine/engine.js";
import type { ParentListener } from "../../engine/parent/hooks.js";
import { suspendGroups } from "../../engine/parent/suspension.js";
import { scriptIsRaw } from "../../engine/parent/terminal.js";
import { type ParentWatch, watchParent } from "../../engine/parent/watch.js";
import { platform } from "../../engine/platform/current.js";
import { terminateSync } from "../../engine/processes/terminate.js";
import type { TerminationOptions } from "../../engine/processes/termination.js";
import { Termination } from "../../engine/processes/termination.js";
import { ProcessTree } from "../../engine/processes/tree.js";
import { currentEngine } from "../../engine/select.js";
import type { RunContext } from "../state/context.js";
import type { Scope } from "../state/scope.js";
import type { Stage } from "../state/stage.js";
import { everyStage } from "../state/task.js";
import { Interruption } from "./interruption.js";

/** A SIGINT may have gone to the whole process group, so the stages get this long to act on it undisturbed. */
const GRACE_AFTER_SIGINT = 250;
const FORWARDED: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

/** What to do for one run when the parent ends. */
export interface ActiveRun {
  readonly scope: Scope;
  readonly context: RunContext;
  readonly site: CallSite;
  /** Stops it, and resolves when its steps have ended, those of `.always()` included. */
  windDown(signal: NodeJS.Signals, timing: TerminationOptions): Promise<unknown>;
  /** Called last, for what no scope owns. */
  discard(): void;
}

const activeRuns = new Set<ActiveRun>();
const exitHooks = new Map<() => void, "first" | "last">();
let watch: ParentWatch | undefined;
let interruption: Interruption | undefined;
/**
 * While the parent may be about to die of a signal, no step starts, and no run starts or gives its result.
 * Only the first is let go for the clean-up, when every run has been stopped.
 */
const holds: Partial<Record<"step" | "run", Deferred>> = {};
let isCleaningUp = false;
/** The bodies of `main()`, each of which is given the signal and says when it has cleaned up. */
const bodies = new Set<(signal: NodeJS.Signals) => Promise<unknown>>();
let hasThrownInterruption = false;
let resumeGroups: (() => void) | undefined;
/** From before the first of the runs that overlap. */
let terminal: { readonly modes: TerminalModes | undefined } | undefined;

function allStages(): Stage[] {
  return [...activeRuns].flatMap(({ scope }) => everyStage(scope.task));
}

const listener: ParentListener = {
  // The terminal does not reach stages in groups of their own.
  signalled(signal) {
    if (!FORWARDED.includes(signal)) return;
    for (const { inherited, livePid } of allStages())
      if (inherited.ownGroup && livePid) platform.signalGroup(livePid, signal);
  },
  suspended(on) {
    if (!on) return resumeGroups?.();
    resumeGroups = suspendGroups(
      allStages().flatMap(({ group, stopWith }) => (group === undefined ? [] : [[group, stopWith.signal] as const])),
    );
  },
  interrupted() {
    holdAll();
    if (interruption) interruption.repeat();
    else interruption = new Interruption(allStages());
    return interruption.outcome;
  },
  cleanUp(signal) {
    const awaited = [...activeRuns].filter(({ context }) => context.pendingCleanUps > 0);
    if (awaited.length + bodies.size === 0) return undefined;
    holdAll();
    const timing = timingAfter(signal);
    const ends = new Map([...activeRuns].map((run) => [run, run.windDown(signal, timing)]));
    isCleaningUp = true;
    release("step");
    if (bodies.size > 0) release("run");
    return Promise.all([...awaited.map((run) => ends.get(run)), ...[...bodies].map((body) => body(signal))]);
  },
  ending(signal) {
    if (signal) holdAll();
    whileEnding(() => endAll(signal));
    if (signal) watch = undefined;
  },
  survived() {
    release("step");
    release("run");
    interruption = undefined;
    isCleaningUp = false;
    restIfIdle();
  },
};

function holdAll(): void {
  holds.step ??= deferred();
  holds.run ??= deferred();
}

function release(kind: keyof typeof holds): void {
  holds[kind]?.resolve();
  delete holds[kind];
}

function timingAfter(signal: NodeJS.Signals | undefined): TerminationOptions {
  // After Ctrl-C or a clean-up, the stages have had their time already.
  const killAfter = interruption || isCleaningUp ? GRACE_AFTER_SIGINT : undefined;
  return { grace: signal === "SIGINT" ? GRACE_AFTER_SIGINT : 0, killAfter };
}

/** Ends the run if the parent exits, throws or is signalled before {@link unregister} is called. */
export function register(run: ActiveRun, engine: Engine): void {
  activeRuns.add(run);
  watch ??= watchParent(engine, listener);
}

export function unregister(run: ActiveRun): void {
  activeRuns.delete(run);
  restIfIdle();
}

/** Whether unregistering this run would remove the signal listeners. */
export function isLastActive(run: ActiveRun): boolean {
  return activeRuns.size === 1 && activeRuns.has(run);
}

/** Runs `hook` if the parent ends before the returned function is called: before the runs are ended, or after. */
export function onParentExit(hook: () => void, when: "first" | "last" = "first"): () => void {
  exitHooks.set(hook, when);
  watch ??= watchParent(currentEngine(), listener);
  return () => {
    exitHooks.delete(hook);
    restIfIdle();
  };
}

/** Has pending runs reject after a signal, and the script wait for `unwind`, until the returned function is called. */
export function unwindOnSignal(unwind: (signal: NodeJS.Signals) => Promise<unknown>): () => void {
  const unwatch = onParentExit(() => {});
  bodies.add(unwind);
  return () => {
    bodies.delete(unwind);
    unwatch();
  };
}

export function noteInterruptionThrown(): void {
  hasThrownInterruption = true;
}

/** Whether the script's own code may be cleaning up after a signal: a run has rejected for it, or one is active. */
export function mayBeUnwinding(): boolean {
  return hasThrownInterruption || activeRuns.size > 0;
}

/** What a step or a run has to wait for because of a signal, if anything. It resolves if the parent lives on. */
export function signalHold(kind: keyof typeof holds): Promise<void> | undefined {
  return holds[kind]?.promise;
}

function restIfIdle(): void {
  if (activeRuns.size + exitHooks.size > 0 || interruption) return;
  watch?.close();
  watch = terminal = undefined;
}

/** Called before a process starts, since it may change the terminal's modes. */
export function saveTerminal(engine: Engine): void {
  if (watch) terminal ??= { modes: engine.saveTerminalModes() };
}

/** Called after a process was killed, and so had no chance to undo its changes. Whoever else uses the terminal comes first. */
export function restoreTerminal(): void {
  const modes = terminal?.modes;
  if (!modes || modes.raw !== scriptIsRaw()) return;
  if (allStages().some((stage) => stage.readsTerminal && stage.livePid !== undefined && !stage.stopped)) return;
  // A background process would be suspended for trying.
  if (platform.processTable()?.isForeground()) modes.restore();
}

/** From now on, stages in groups of their own are suspended with the parent. */
export function followSuspension(): void {
  watch?.includeSuspension();
}

function endAll(signal: NodeJS.Signals | undefined): void {
  for (const [hook, when] of exitHooks) if (when === "first") hook();
  const leaving = [...activeRuns];
  for (const { context, site } of leaving) {
    if (context.pendingCleanUps === 0 || isCleaningUp) continue;
    const cause = signal ? `died of ${signal}` : "exited";
    warn(
      "SKIPPED_CLEAN_UP",
      `An .always() step did not finish: the script ${cause} first. Await the run, or its stop().`,
      site,
    );
  }
  const stages = allStages();
  for (const stage of stages) stage.stopped ||= stage.isRunning;
  const closers = leaving.map(({ scope }) => scope.abandon());
  const tree = new ProcessTree({ stages, neighbours: [] });
  terminateSync(new Termination(tree, timingAfter(signal)));
  // A worker thread ends without the process, which would otherwise keep the zombies.
  for (const { child } of stages) child?.reapNow?.();
  if (stages.some((stage) => stage.stopped)) restoreTerminal();
  for (const close of closers) close();
  for (const run of leaving) run.discard();
  for (const [hook, when] of exitHooks) if (when === "last") hook();
}
