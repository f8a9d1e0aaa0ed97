// A synchronous run of nothing but programs, made by the calling thread. The helper takes many times as long to start as
// such a run does. The checks, the wiring, the verdict and the report are the interpreter's, and only the waiting is new.

import type { CallSite } from "../base/call-site.js";
import { orElse } from "../base/errors.js";
import { ignore } from "../base/promise.js";
import { now } from "../base/timer.js";
import type { BlockingEngine, Exit } from "../engine/engine.js";
import type { Signal } from "../engine/owner/member.js";
import { endsScript } from "../engine/owner/member.js";
import { finishTerminations } from "../engine/processes/terminate.js";
import { currentEngine } from "../engine/select.js";
import { latePartsOf } from "../plan/contents.js";
import type { Plan } from "../plan/plan.js";
import type { Settings } from "../plan/settings.js";
import type { Verdict } from "../result/verdict.js";
import { CLEAN, judge } from "../result/verdict.js";
import { checkTask } from "../run/check/check.js";
import { Run } from "../run/run.js";
import { runCommand } from "../run/spawn/command.js";
import { failStart, finish } from "../run/spawn/lifecycle.js";
import { callerContext } from "../run/state/caller-context.js";
import { isVerbose } from "../run/state/display.js";
import type { Frame } from "../run/state/frame.js";
import { currentInterceptor } from "../run/state/interceptor.js";
import { Scope } from "../run/state/scope.js";
import type { Stage } from "../run/state/stage.js";
import { StartGroup } from "../run/state/start-group.js";
import { StdoutSink } from "../run/state/stdout-sink.js";
import type { Task } from "../run/state/task.js";
import { restoreTerminal } from "../run/supervise/active-runs.js";
import { GRACE_AFTER_SIGINT, stopBy } from "../run/supervise/script.js";
import { wire, wireParts } from "../run/wire/wire.js";
import type { SignalPoll, SyncOutcome } from "./signals.js";

/** Whether a setting needs no timer, callback or display. Every setting is here, so that a new one has to be thought of. */
const IS_PLAIN: Readonly<Record<keyof Settings, boolean>> = {
  cwd: true,
  env: true,
  cleanEnv: true,
  argv0: true,
  localBin: true,
  builtins: true,
  io: true,
  accept: true,
  nothrow: true,
  pipefail: true,
  encoding: true,
  stopWith: true,
  linger: true,
  explicit: true,
  likeBash: false,
  echo: false,
  user: false,
  timeout: false,
  signals: false,
  limit: false,
  ownGroup: false,
  pty: false,
  retry: false,
  observers: false,
  verbose: false,
  via: false,
};

/** Milliseconds between two looks for a signal that has gone to another thread. */
const LONGEST_WAIT = 20;

const isPlainTarget = ([fd, { kind }]: [string, { kind: string }]): boolean =>
  kind === "null" || kind === "capture" || (fd === "2" && kind === "copy");

function isPlain(plan: Plan, isOutermost = true): boolean {
  const { settings, redirects } = plan;
  const hasPlainSettings = Object.keys(settings).every((name) => IS_PLAIN[name as keyof Settings]);
  if (!hasPlainSettings || redirects.length > 0 || !Object.entries(settings.io ?? {}).every(isPlainTarget))
    return false;
  if (plan.kind === "pipe") return isOutermost && plan.parts.every((part) => isPlain(part, false));
  const isProgram = plan.kind === "command" && !plan.fork && latePartsOf(plan).length === 0;
  return isProgram && plan.words.every((word) => typeof word === "string" || word.kind !== "substitution");
}

/** `undefined` if the run takes the helper. Nothing has started then. */
export function runPlainly(
  plan: Plan,
  site: CallSite,
  waitsForEof: boolean,
  poll: SignalPoll,
): SyncOutcome | undefined {
  const isWatched = currentInterceptor() || callerContext().activity || isVerbose() || process.env.PIPEWRIGHT_TRACE;
  const engine = isWatched || !isPlain(plan) ? undefined : currentEngine().blocking?.();
  if (!engine) return undefined;
  const run = new Run(plan, site, new StdoutSink(waitsForEof));
  run.context.engine = engine;
  // A built-in command needs an event loop. What cannot start is rare, and is left to the helper too.
  const isChecked = orElse(false, () => checkTask(run.context, run.task) ?? true);
  const arePrograms = run.stages.every(
    ({ resolved }) => typeof resolved?.program === "object" && "file" in resolved.program,
  );
  return isChecked && arePrograms ? new PlainRun(run, engine, poll).finish() : undefined;
}

/** Somebody else has waited for the child, as happens where SIGCHLD is ignored. */
const LOST: Exit = {
  status: { kind: "threw", error: new Error("something else in this process has collected its status") },
};

class PlainRun {
  readonly #run: Run;
  readonly #engine: BlockingEngine;
  readonly #frame: Frame;
  readonly #poll: SignalPoll;
  /** The stages that have not ended, each with what judges it then. */
  readonly #running = new Map<Stage, () => Verdict<Stage>>();
  readonly #verdicts = new Map<Stage, Verdict<Stage>>();
  #signal: Signal | undefined;
  #isByKey = false;
  #isCutShort = false;
  /** After Ctrl-C, which the stages have had too: when their time to act on it is up. */
  #deadline = Number.POSITIVE_INFINITY;

  constructor(run: Run, engine: BlockingEngine, poll: SignalPoll) {
    this.#poll = poll;
    this.#run = run;
    this.#engine = engine;
    this.#frame = { ...run.firstFrame(), startGroup: new StartGroup(run.scope) };
  }

  #start(frame: Frame): void {
    const { stage, parts } = frame.task;
    try {
      if (frame.scope.stopping || frame.startGroup?.failure) return;
      wire(frame, ignore as never);
      if (stage) {
        const readersCanLeave = frame.fds.readersCanLeave();
        runCommand(frame, stage, ignore as never).catch(ignore);
        this.#running.set(stage, () => finish(frame, stage, stage.child?.exit ?? LOST, readersCanLeave()));
        return;
      }
      for (const [index, fds] of wireParts(frame).entries()) {
        const task = parts[index] as Task;
        // A stop finds the running stages through their scopes.
        const scope = new Scope(task, frame.scope);
        frame.scope.onClose(() => scope.close());
        this.#start({ ...frame, task, scope, fds });
      }
    } catch (error) {
      const verdict = failStart(frame, error);
      if (stage) this.#verdicts.set(stage, verdict);
    } finally {
      frame.fds.release();
    }
  }

  #hearSignals(): void {
    for (const { signal, effect } of this.#poll().filter(endsScript)) {
      const longest = Math.max(...this.#run.stages.map(({ stopWith }) => stopWith.killAfter));
      this.#deadline = effect === "key" && !this.#signal ? now() + longest : 0;
      this.#isByKey ||= effect === "key";
      this.#isCutShort ||= signal === "SIGINT" && this.#signal !== undefined;
      this.#signal ??= signal;
    }
    if (!this.#signal || (now() < this.#deadline && this.#running.size > 0)) return;
    const grace = this.#signal === "SIGINT" && !this.#isByKey ? GRACE_AFTER_SIGINT : 0;
    this.#run.scope.stop(undefined, { grace, killAfter: this.#isCutShort ? GRACE_AFTER_SIGINT : undefined });
  }

  /** Serves the pipes and the children while `isBusy` holds. A stop is carried out at once. */
  #waitWhile(isBusy: () => boolean, longest = Number.POSITIVE_INFINITY): void {
    for (const end = now() + longest; isBusy() && now() < end; ) {
      if (this.#run.scope.stopping) finishTerminations(() => this.#turn(0));
      this.#turn(Math.ceil(Math.max(Math.min(end - now(), LONGEST_WAIT), 0)));
      this.#hearSignals();
    }
  }

  #turn(milliseconds: number): void {
    this.#engine.turn(milliseconds);
    for (const [stage, conclude] of this.#running) {
      // With no descriptor to spare, a child has none that could be watched.
      stage.child?.reapNow?.();
      if (stage.child?.reaped && this.#running.delete(stage)) this.#verdicts.set(stage, conclude());
    }
  }

  finish(): SyncOutcome {
    const { context, scope, stages, task } = this.#run;
    const { outputs } = context;
    const modes = this.#engine.saveTerminalModes();
    this.#start(this.#frame);
    this.#waitWhile(() => this.#running.size > 0);
    outputs.catchUp(scope);
    this.#waitWhile(() => context.stdout.waitsForEof && outputs.isOpen("stdout") && !scope.stopping);
    this.#waitWhile(
      () => outputs.isOpen("any") && !scope.stopping,
      Math.max(...stages.map(({ inherited }) => inherited.linger)),
    );
    if (scope.stopping) finishTerminations(() => this.#turn(0));
    outputs.catchUp(scope);
    outputs.leftOpen = outputs.isOpen("any");
    if (stages.some((stage) => stage.wasKilled)) restoreTerminal(modes);
    const parts = stages.map((stage) => this.#verdicts.get(stage) ?? CLEAN);
    const body =
      this.#frame.startGroup?.failure ??
      (task.stage ? (parts[0] as Verdict<Stage>) : judge({ kind: "pipe", parts, pipefail: task.inherited.pipefail }));
    const report = this.#run.conclude(body);
    return { report: this.#signal ? this.#run.interrupted(body, stopBy(this.#signal)) : report, signal: this.#signal };
  }
}
