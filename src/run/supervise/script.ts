// The script, as the root of the tree of lifetimes and as a member of the process's owner.
import { inspect } from "node:util";
import { callSites } from "../../base/call-site.js";
import { ignore } from "../../base/promise.js";
import { nextTurn, Timer } from "../../base/timer.js";
import { formatDuration } from "../../base/units.js";
import { warn } from "../../base/warn.js";
import { catchUncaught } from "../../engine/owner/exit.js";
import type { Member, Membership, ProcessEnd, Signal } from "../../engine/owner/member.js";
import { FATAL, POLITE } from "../../engine/owner/member.js";
import { CLEAN_UP_TIME, owner } from "../../engine/owner/owner.js";
import { suspendGroups } from "../../engine/parent/suspension.js";
import { isTerminal } from "../../engine/parent/terminal.js";
import { platform } from "../../engine/platform/current.js";
import { ProcessSnapshot } from "../../engine/processes/snapshot.js";
import type { TerminationOptions } from "../../engine/processes/termination.js";
import { ownOutputFlushed } from "../../engine/streams.js";
import { PipelineError } from "../../result/error.js";
import { callerContext, withCallerContext } from "../state/caller-context.js";
import type { RunContext } from "../state/context.js";
import { tell } from "../state/display.js";
import type { Request, Stop } from "../state/lifetime.js";
import { isStopError, Lifetime } from "../state/lifetime.js";
import type { Scope } from "../state/scope.js";
import type { ActiveRun } from "./active-runs.js";
import { activeRuns, endRunsNow, forgetTerminal, stagesOf } from "./active-runs.js";
import { Interruption } from "./interruption.js";

/** A SIGINT may have gone to the whole process group, so the stages get this long to act on it undisturbed. */
export const GRACE_AFTER_SIGINT = 250;
/** In milliseconds: how long a lone run is short, and how long a clean-up goes on before it says so. */
const [SHORT_RUN, QUIET_CLEAN_UP] = [100, 1500];

const FORWARDED: readonly Signal[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

class ScriptLifetime extends Lifetime {
  openBodies = 0;
  /** A body is open, and signals can be asked for before the event loop turns. */
  hearsEarly = false;
  /** What has failed since it was stopped. */
  readonly failures: unknown[] = [];
  /** Bodies put their own way in its place, which knows of steps. */
  showFailure = (error: unknown): void => tell(`${error instanceof PipelineError ? error.message : inspect(error)}\n`);
  #release: (() => void) | undefined;

  override halt(stop: Stop): unknown {
    this.#release ??= catchUncaught((error) => isStopError(error) || this.cleanUpFailed(error));
    return super.halt(stop);
  }

  override refusalOf(child: Request): Stop | undefined {
    owner().catchUp();
    const { state } = owner();
    // With nothing running, it was no member when the signal came.
    if (state.kind === "cleaning" && !this.stopped) {
      membership ??= owner().join(member);
      this.halt(stopBy(state.signal));
    }
    return super.refusalOf(child);
  }

  override cleanUpFailed(error: unknown): void {
    this.failures.push(error);
    this.showFailure(error);
  }

  /** Resolves when all that a stop has to wait for has ended. */
  async drained(): Promise<void> {
    // One run of a clean-up follows another within a turn.
    for (await nextTurn(); this.hasBusyChildren; await nextTurn()) await this.changed;
    await ownOutputFlushed();
  }

  /** What code has to wait for before it hears of a stop. Outside a body it never does, since the script ends first. */
  whileUnheard(): Promise<void> | undefined {
    return this.stopped && this.openBodies === 0 ? owner().changed.then(() => this.whileUnheard()) : undefined;
  }

  /** Another library has called off the script's end. */
  revive(): void {
    this.#release?.();
    this.stopped = this.#release = undefined;
  }
}

export const script: ScriptLifetime = new ScriptLifetime(undefined);

export const currentLifetime = (): Lifetime => callerContext().body ?? script;

let membership: Membership | undefined;
let earlyHearing: Timer | undefined;
let interruption: Interruption | undefined;
let resumeGroups: () => void = ignore;

const stoppable = (): ActiveRun[] => [...activeRuns].filter(({ context }) => !context.isSpared());

const member: Member = {
  rank: "script",
  // The terminal does not reach stages in groups of their own.
  signalled(signal) {
    for (const run of FORWARDED.includes(signal) ? activeRuns : [])
      for (const { inherited, livePid } of run.context.isService ? [] : stagesOf([run]))
        if (inherited.ownGroup && livePid && !run.isShielded) platform.signalGroup(livePid, signal);
  },
  suspended(on) {
    if (!on) return resumeGroups();
    resumeGroups = suspendGroups(
      stagesOf(activeRuns).flatMap(({ group, stopWith }) =>
        group === undefined ? [] : [[group, stopWith.signal] as const],
      ),
    );
  },
  interrupted() {
    if (interruption) interruption.repeat();
    else interruption = new Interruption(stagesOf(stoppable()));
    return interruption.outcome;
  },
  hasCleanUp: (signal) =>
    POLITE.includes(signal) &&
    (script.openBodies > 0 || stoppable().some(({ context }) => context.pendingCleanUps > 0)),
  stop(signal) {
    const before = activeRuns.size > 0 && !interruption ? ProcessSnapshot.take() : undefined;
    const hint = (): unknown => isTerminal(2) && tell("Cleaning up. Press Ctrl-C to quit at once.\n");
    new Timer(QUIET_CLEAN_UP, () => script.stopped && hint()).keepAlive(false);
    return script.halt({ ...stopBy(signal), timing: { ...timingAfter(signal), before } });
  },
  cleanUp: () => script.drained(),
  idle: () => script.idle(),
  ending(end) {
    tellOfUndone(end);
    const timing =
      end.cutShortBy === "signal"
        ? { killAfter: GRACE_AFTER_SIGINT }
        : timingAfter(script.stopped ? undefined : end.signal);
    const runsOf = (isService: boolean): ActiveRun[] =>
      [...activeRuns].filter(({ context }) => context.isService === isService);
    endRunsNow(runsOf(false), timing);
    script.exiting(end.cutShortBy !== undefined);
    endRunsNow(runsOf(true), timing);
  },
  survived() {
    interruption = undefined;
    script.revive();
    restIfIdle();
  },
};

export const stopBy = (signal: Signal): Stop => ({ why: `the script was interrupted by ${signal}`, signal });

function timingAfter(signal: Signal | undefined): TerminationOptions {
  if (interruption) return { killAfter: interruption.isCutShort ? GRACE_AFTER_SIGINT : undefined };
  return { grace: signal === "SIGINT" ? GRACE_AFTER_SIGINT : 0 };
}

function tellOfUndone({ signal, cutShortBy }: ProcessEnd): void {
  const undone = cutShortBy ? script.unfinished() : [];
  const problem = cutShortBy === "signal" ? "was cut short" : `did not finish within ${formatDuration(CLEAN_UP_TIME)}`;
  if (undone.length > 0) warn("SKIPPED_CLEAN_UP", [`The clean-up ${problem}. Left undone:`, ...undone].join("\n  "));
  else if (cutShortBy === "deadline") warn("SKIPPED_CLEAN_UP", `The clean-up ${problem}.`);
  for (const { context, site } of cutShortBy ? [] : activeRuns) {
    const cause = signal ? `died of ${signal}` : "exited";
    const message = `An .always() step did not finish: the script ${cause} first. Await the run, or its stop().`;
    if (context.pendingCleanUps > 0) warn("SKIPPED_CLEAN_UP", message, site);
  }
}

/** Ends the run if the parent exits, throws or is signalled before {@link unregister} is called. */
export function register(run: ActiveRun): void {
  const { context } = run;
  if (context.interceptor?.sealed) return;
  activeRuns.add(run);
  membership ??= owner().join(member);
  if (context.isOfShell || script.openBodies > 0) return;
  // The script may go on beside a run, and block while a signal comes. A lone, short run does not pay for that.
  if (context.needsPids || activeRuns.size > 1) membership.hearEarly();
  else earlyHearing ??= new Timer(SHORT_RUN, membership.hearEarly).keepAlive(false);
}

export function unregister(run: ActiveRun): void {
  activeRuns.delete(run);
  restIfIdle();
}

/** Has the script wait for a body if a signal comes, until the returned function is called. */
export function registerBody(): () => void {
  membership ??= owner().join(member);
  if (script.openBodies++ === 0) script.hearsEarly = membership.hearEarly();
  callSites.areDeep = true;
  return () => {
    callSites.areDeep = --script.openBodies > 0;
    script.hearsEarly &&= script.openBodies > 0;
    restIfIdle();
  };
}

function restIfIdle(): void {
  if (activeRuns.size > 0 || interruption) return;
  forgetTerminal();
  if (script.openBodies > 0 || script.stopped) return;
  membership?.leave();
  earlyHearing?.cancel();
  membership = earlyHearing = undefined;
}

/** Calls `action` so that no stop reaches what it starts. */
export async function asCleanUp<Value>(action: () => Promise<Value>): Promise<Value> {
  const body = Object.assign(new Lifetime(currentLifetime()), { standing: "clean-up" as const });
  try {
    return await withCallerContext({ ...callerContext(), body }, action);
  } finally {
    body.close();
  }
}

/** Stops all work for an end of the script that no signal has caused, and waits for the clean-up. */
export async function stopScript(why: string): Promise<void> {
  script.halt({ why });
  await script.drained();
  // A signal that has come meanwhile decides how the script ends.
  while (owner().state.kind !== "running") await owner().changed;
}

/** While a Ctrl-C is undecided, nothing starts and no result is given. This is what has to be waited for then. */
export function whileInterrupted(context?: Pick<RunContext, "isSpared">): Promise<void> | undefined {
  const current = owner();
  const isHeld = current.state.kind === "interrupted" && !context?.isSpared();
  return isHeld ? current.changed.then(() => whileInterrupted(context)) : undefined;
}

/** Hears of signals and limits that are due, and gives what a step or a try then has to wait for. */
export function beforeStep(context: RunContext, scope: Scope): Promise<void> | undefined {
  owner().catchUp();
  scope.stopIfOverdue();
  return whileInterrupted(context);
}

/** From now on, stages in groups of their own are suspended with the parent. */
export function followSuspension(): void {
  membership?.listenFor(platform.hasSignals ? [...FATAL, "SIGTSTP"] : FATAL);
}
