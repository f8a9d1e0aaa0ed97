// The runs that are alive, as one member of the process's owner.
import type { CallSite } from "../../base/call-site.js";
import { nextTurn, Timer } from "../../base/timer.js";
import { warn } from "../../base/warn.js";
import type { Engine, TerminalModes } from "../../engine/engine.js";
import type { Member, Membership, Signal } from "../../engine/owner/member.js";
import { FATAL, POLITE } from "../../engine/owner/member.js";
import { owner } from "../../engine/owner/owner.js";
import { suspendGroups } from "../../engine/parent/suspension.js";
import { scriptIsRaw } from "../../engine/parent/terminal.js";
import { platform } from "../../engine/platform/current.js";
import { terminateSync } from "../../engine/processes/terminate.js";
import type { TerminationOptions } from "../../engine/processes/termination.js";
import { Termination } from "../../engine/processes/termination.js";
import { ProcessTree } from "../../engine/processes/tree.js";
import type { RunContext } from "../state/context.js";
import type { Scope } from "../state/scope.js";
import type { Stage } from "../state/stage.js";
import { everyStage } from "../state/task.js";
import { isCleaningUp } from "./clean-up.js";
import { Interruption } from "./interruption.js";
import { inform } from "./unwinding.js";

/** A SIGINT may have gone to the whole process group, so the stages get this long to act on it undisturbed. */
export const GRACE_AFTER_SIGINT = 250;
/** Milliseconds. */
const SHORT_RUN = 100;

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
let membership: Membership | undefined;
let earlyHearing: Timer | undefined;
let interruption: Interruption | undefined;
let hasWoundDown = false;
let resumeGroups: (() => void) | undefined;
/** From before the first of the runs that overlap. */
let terminal: { readonly modes: TerminalModes | undefined } | undefined;

const stagesOf = (runs: Iterable<ActiveRun>): Stage[] => [...runs].flatMap(({ scope }) => everyStage(scope.task));
const allStages = (): Stage[] => stagesOf(activeRuns);
const plainRuns = (): ActiveRun[] => [...activeRuns].filter(({ context }) => !context.isService);
const stoppable = (): ActiveRun[] => [...activeRuns].filter(({ context }) => !context.isSpared());

const member: Member = {
  rank: "runs",
  // The terminal does not reach stages in groups of their own.
  signalled(signal) {
    if (!FORWARDED.includes(signal)) return;
    for (const { inherited, livePid } of stagesOf(plainRuns()))
      if (inherited.ownGroup && livePid) platform.signalGroup(livePid, signal);
  },
  suspended(on) {
    if (!on) return resumeGroups?.();
    resumeGroups = suspendGroups(
      allStages().flatMap(({ group, stopWith }) => (group === undefined ? [] : [[group, stopWith.signal] as const])),
    );
  },
  interrupted() {
    if (interruption) interruption.repeat();
    else interruption = new Interruption(stagesOf(plainRuns().filter(({ context }) => !context.isSpared())));
    return interruption.outcome;
  },
  hasCleanUp: (signal) => POLITE.includes(signal) && stoppable().some(({ context }) => context.pendingCleanUps > 0),
  cleanUp(signal) {
    const timing = timingAfter(signal);
    const ends = stoppable().map((run) => [run.context.pendingCleanUps > 0, run.windDown(signal, timing)] as const);
    hasWoundDown = true;
    return Promise.all(ends.flatMap(([isAwaited, end]) => (isAwaited ? end : [])));
  },
  ending: endAll,
  survived() {
    [interruption, hasWoundDown] = [undefined, false];
    restIfIdle();
  },
};

function timingAfter(signal: Signal | undefined): TerminationOptions {
  // After Ctrl-C or a clean-up, the stages have had their time already.
  const killAfter = interruption || hasWoundDown ? GRACE_AFTER_SIGINT : undefined;
  return { grace: signal === "SIGINT" ? GRACE_AFTER_SIGINT : 0, killAfter };
}

/** Ends the run if the parent exits, throws or is signalled before {@link unregister} is called. */
export function register(run: ActiveRun): void {
  const { context } = run;
  if (!context.interceptor?.sealed) {
    activeRuns.add(run);
    membership ??= owner().join(member);
    // The script may go on beside a run, and block while a signal comes. A lone, short run does not pay for that.
    if (!context.isOfShell && (context.needsPids || activeRuns.size > 1)) membership.hearEarly();
    else if (!context.isOfShell) earlyHearing ??= new Timer(SHORT_RUN, membership.hearEarly).keepAlive(false);
  }
  const signal = endingSignal(context.isCleanUp || context.isSpared());
  if (signal) void run.windDown(signal, {});
}

export function unregister(run: ActiveRun): void {
  activeRuns.delete(run);
  restIfIdle();
}

function restIfIdle(): void {
  if (activeRuns.size > 0 || interruption) return;
  membership?.leave();
  earlyHearing?.cancel();
  membership = terminal = earlyHearing = undefined;
}

export function countActiveRuns(): number {
  return activeRuns.size;
}

/** Whether any run is on its way to an end, which a service is only once it is being stopped. */
export function isAnyRunEnding(): boolean {
  return [...activeRuns].some(({ context, scope }) => !context.isService || scope.stopping);
}

/** The signal that keeps new work from starting, if one has come. */
export function endingSignal(isCleanUp = isCleaningUp()): Signal | undefined {
  const current = owner();
  current.catchUp();
  return current.state.kind === "cleaning" && !isCleanUp ? current.state.signal : undefined;
}

/**
 * What has to be waited for because of a signal, if anything. While a Ctrl-C is undecided, no step starts. During the
 * clean-up, only clean-up gets its results, and the body of `main` when it is its turn to learn of the signal.
 */
export function signalHold(
  context: Pick<RunContext, "isCleanUp" | "isSpared">,
  point: "step" | "result",
): Promise<void> | undefined {
  const current = owner();
  const { state } = current;
  const mayGo =
    state.kind === "cleaning"
      ? point === "step" || context.isCleanUp || state.rank === "bodies"
      : state.kind === "running";
  return mayGo || context.isSpared() ? undefined : current.changed.then(() => signalHold(context, point));
}

/** Hears of signals and limits that are due, and gives what a step or a try then has to wait for. */
export function beforeStep(context: RunContext, scope: Scope): Promise<void> | undefined {
  owner().catchUp();
  scope.stopIfOverdue();
  return signalHold(context, "step");
}

/** What a step or a batch of jobs has to wait for before it starts. After a fatal signal, that rejects or never settles. */
export function admission(isCleanUp = isCleaningUp()): Promise<void> | undefined {
  const caller = { isCleanUp, isSpared: () => false };
  const signal = endingSignal(caller.isCleanUp);
  const hold = signalHold(caller, "result");
  if (!signal && !hold) return undefined;
  // The news comes in a turn of its own, so that other code of this turn does not count as having had it.
  return Promise.resolve(hold)
    .then(nextTurn)
    .then(() => {
      const found = endingSignal(caller.isCleanUp);
      if (found) throw inform(found);
    });
}

/** Called before a process starts, since it may change the terminal's modes. */
export function saveTerminal(engine: Engine): void {
  if (membership) terminal ??= { modes: engine.saveTerminalModes() };
}

/** Called after a process was killed, and so had no chance to undo its changes. Whoever else uses the terminal comes first. */
export function restoreTerminal(modes = terminal?.modes): void {
  if (!modes || modes.raw !== scriptIsRaw()) return;
  if (allStages().some((stage) => stage.readsTerminal && stage.livePid !== undefined && !stage.stopped)) return;
  // A background process would be suspended for trying.
  if (platform.processTable()?.isForeground()) modes.restore();
}

/** From now on, stages in groups of their own are suspended with the parent. */
export function followSuspension(): void {
  membership?.listenFor(platform.hasSignals ? [...FATAL, "SIGTSTP"] : FATAL);
}

function endAll(signal: NodeJS.Signals | undefined): void {
  const leaving = [...activeRuns];
  for (const { context, site } of leaving) {
    if (context.pendingCleanUps === 0 || hasWoundDown) continue;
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
}
