import { fstatSync } from "node:fs";
import { type CallSite, callSite, callSites, pointAt } from "../base/call-site.js";
import { thread } from "../base/helper-thread.js";
import { nextTurn, now, sleep, twoTurns } from "../base/timer.js";
import { warn } from "../base/warn.js";
import type { FileDescriptor } from "../engine/file-descriptor.js";
import { owner } from "../engine/owner/owner.js";
import { isWorkerThread } from "../engine/parent/real-process.js";
import { platform } from "../engine/platform/current.js";
import { sendSignal } from "../engine/processes/signals.js";
import { maskerFor } from "../plan/contents.js";
import { checkDepth } from "../plan/depth.js";
import type { Plan } from "../plan/plan.js";
import { type Blame, PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";
import type { StopCause, Verdict } from "../result/verdict.js";
import { CLEAN, judge } from "../result/verdict.js";
import { ineffectiveSettings, needOfScript } from "./check/ineffective.js";
import { validate } from "./check/validate.js";
import type { Unrepeatable } from "./check/validate-retry.js";
import { unseenFailedStarts } from "./failed-starts.js";
import { execute } from "./interpret.js";
import { nameOfRun } from "./name.js";
import { type Report, report } from "./report.js";
import { callerContext } from "./state/caller-context.js";
import { RunContext } from "./state/context.js";
import { FdTable, NULL_ENTRY, SharedEntry } from "./state/fd-table.js";
import type { Frame } from "./state/frame.js";
import { OPEN_INPUTS } from "./state/interceptor.js";
import type { Origin, Standing, Stop, Stoppable } from "./state/lifetime.js";
import { Scope } from "./state/scope.js";
import type { Stage } from "./state/stage.js";
import type { StdoutSink } from "./state/stdout-sink.js";
import { createTask, everyStage, type Task } from "./state/task.js";
import { type ActiveRun, activeRuns } from "./supervise/active-runs.js";
import { drainAfterExit } from "./supervise/detached.js";
import { currentLifetime, register, script, unregister, whileInterrupted } from "./supervise/script.js";
import type { Trace } from "./supervise/trace.js";
import { tracing } from "./tracing.js";
import { captureStdout, stderrCapture } from "./wire/capture.js";

export function causeOfStop({ why, signal }: Stop, hasStarted = true): StopCause {
  const reason = signal ? "abort" : "stop";
  if (!hasStarted) return { reason, message: refusalText(why) };
  return { reason, message: signal ? `was interrupted by ${signal}` : `was stopped, because ${why}` };
}

/** Completes the sentence "the run …". */
export const refusalText = (why: string): string =>
  `was not started, because ${why}. If it is meant as clean-up, give it to defer()`;

/** One run of a plan. Making it throws for a plan that can never work; once started, it always comes to a report. */
export class Run implements ActiveRun, Stoppable {
  readonly context: RunContext;
  readonly task: Task;
  readonly scope: Scope;
  readonly site: CallSite;
  /** Hears that an error has been made of its failure, for somebody to catch. */
  onError: (() => void) | undefined;
  origin: Origin | undefined;
  standing: Standing | undefined;
  readonly lifetime = currentLifetime();
  readonly #trace: Trace | undefined;
  #done: Promise<Report> | undefined;
  #verdict: Verdict<Stage> = CLEAN;
  #isConcluded = false;
  /** Set if it has been stopped with its lifetime. */
  #stop: Stop | undefined;

  constructor(plan: Plan, site: CallSite, stdout: StdoutSink, outside: Unrepeatable = {}) {
    checkDepth(plan);
    this.context = new RunContext(stdout, maskerFor([plan]), site);
    this.origin = callSites.areDeep ? { site } : undefined;
    this.context.refusesEcho = plan.settings.echo === false;
    this.task = createTask(plan);
    this.scope = new Scope(this.task, undefined);
    this.site = site;
    validate(this.context, this.task, outside);
    for (const problem of ineffectiveSettings(this.context, this.task)) warn("NO_EFFECT", problem, site);
    if (this.context.activity?.isUnnamed) this.context.activity.suggestName(this.name);
    const traceFile = process.env.PIPEWRIGHT_TRACE;
    this.#trace = traceFile ? new (tracing().Trace)(traceFile, this.context, this.task) : undefined;
    this.context.onStageEnd = this.#trace?.addStage;
  }

  /** Every stage so far, nested ones included. */
  get stages(): readonly Stage[] {
    return everyStage(this.task);
  }

  get name(): string {
    return nameOfRun(this.context, this.task);
  }

  get hasBegun(): boolean {
    return this.#done !== undefined;
  }

  /** Starts the run the first time that it is called. `stdin` is taken over. */
  start(stdin?: FileDescriptor): Promise<Report> {
    this.#done ??= this.#supervise(stdin);
    return this.#done;
  }

  /** What the outermost task starts with. */
  firstFrame(stdin?: FileDescriptor): Frame {
    const { context, task, scope } = this;
    const capture = captureStdout(context, scope);
    // The stdin of a service or a session may never end, and a deep fake must not wait for that.
    if (stdin && stdin.fd >= 0 && (context.interceptor?.isDeep || OPEN_INPUTS in process.env)) {
      const env = context.env ?? process.env;
      context.env = { ...env, [OPEN_INPUTS]: `${env[OPEN_INPUTS] ?? ""} ${fstatSync(stdin.fd, { bigint: true }).ino}` };
    }
    const fds = new FdTable()
      .set(0, stdin ? SharedEntry.of(stdin) : NULL_ENTRY)
      .setStdout(capture.entry)
      .set(2, stderrCapture(context));
    return { context, task, scope, fds, capture, startGroup: undefined, terminal: undefined };
  }

  async #supervise(stdin: FileDescriptor | undefined): Promise<Report> {
    const { context, scope, stages } = this;
    register(this);
    // Where signals are heard only through the event loop, that has to turn before a body starts anything.
    if (script.openBodies > 0 && !script.hearsEarly && !isWorkerThread() && !context.needsPids) {
      context.freezeEnv();
      await twoTurns();
    }
    const returns = this.origin?.built && callerContext().returns;
    if (returns && returns.isReturned(this.origin as Origin) === undefined) {
      context.freezeEnv();
      await this.#noteWaiters();
    }
    if (returns) context.showsStdout = returns.isReturned(this.origin as Origin) === true;
    let refusal = context.isOfShell?.() ? undefined : this.lifetime.refusalOf(this);
    if (refusal && this.standing === "unsure" && !context.needsPids) {
      await this.#noteWaiters();
      this.standing = undefined;
      refusal = this.lifetime.refusalOf(this);
    }
    if (refusal) return await this.#refuse(refusal, stdin);
    this.lifetime.add(this);
    const judged = execute(this.firstFrame(stdin));
    if (stages.some((stage) => stage.startedAt === undefined)) context.freezeEnv();
    if (this.origin && !this.origin.waiters && !this.standing && !context.needsPids) await this.#noteWaiters();
    const body = await judged;
    const hasLeftovers = context.interceptor?.stopsLeftovers && stages.some(({ group }) => group !== undefined);
    if (hasLeftovers) await this.#awaitLeftovers(context.interceptor?.graceForLeftovers ?? 0);
    if (context.isService || hasLeftovers) scope.stop(undefined);
    if (scope.stopping) await scope.treesEnded();
    const finished = this.conclude(body);
    // A signal that came with the last exit, as Ctrl-C does, is still on its way to our listener and would be lost with it.
    if (script.hearsEarly && stages.some(({ child }) => child?.pid)) owner().catchUp();
    else if (activeRuns.size === 1 && !context.interceptor?.sealed && !thread.caller) await twoTurns();
    const hold = whileInterrupted(context);
    if (hold) await hold;
    if (this.#stop) this.#tellOfFailedCleanUp();
    this.#leave();
    if (!this.#stop) return finished;
    await script.whileUnheard();
    return this.interrupted(body, this.#stop);
  }

  async #awaitLeftovers(milliseconds: number): Promise<void> {
    const deadline = now() + milliseconds;
    const isLeft = ({ group }: Stage): boolean => group !== undefined && sendSignal(-group, 0);
    while (now() < deadline && !this.scope.stopping && this.stages.some(isLeft)) await sleep(5);
  }

  async #noteWaiters(): Promise<void> {
    await nextTurn();
    this.origin &&= { ...this.origin, waiters: callSite() };
  }

  async #refuse(stop: Stop, stdin: FileDescriptor | undefined): Promise<Report> {
    stdin?.release();
    this.context.isHalted = true;
    this.conclude(CLEAN);
    this.#leave();
    this.lifetime.refused(this, stop);
    await this.lifetime.refusals.pace();
    await script.whileUnheard();
    return this.interrupted(CLEAN, stop, false);
  }

  #tellOfFailedCleanUp(): void {
    const failures = this.context.failedCleanUps.map((stage) => ({ stage, tolerated: false }));
    if (failures.length === 0) return;
    const blame = this.#report({ exitCode: 1, failures, cutOff: false }).blame as Blame;
    this.lifetime.cleanUpFailed(pointAt(new PipelineError(blame), this.site));
  }

  #report(verdict: Verdict<Stage>): Report {
    return report(this.context, this.task, verdict, { time: this.scope.startedAt, offset: 0 });
  }

  /** Closes what is left once all stages have ended, and reports. */
  conclude(body: Verdict<Stage>): Report {
    const { context, scope } = this;
    const verdict = scope.conclude(body);
    this.#verdict = verdict;
    this.#isConcluded = true;
    this.discard(verdict.exitCode === 0);
    const finished = this.#report(verdict);
    if (context.stdout.waitsForEof && !this.task.inherited.likeBash) this.#checkOutputWasRead();
    if (!finished.defect && !context.isOfShell) this.#tellOfFailedStarts();
    if (finished.result.stoppedBy && context.outputs.leftOpen && !context.isService) this.#tellOfOrphan();
    return finished;
  }

  /** The report on a run that has been stopped with its lifetime. Neither `.nothrow()` nor `succeeds()` may let the script carry on. */
  interrupted(body: Verdict<Stage>, stop: Stop, hasStarted = true): Report {
    const stopped = judge({ kind: "stopped", body, stopCause: causeOfStop(stop, hasStarted), tolerated: false });
    const interrupted = this.#report(stopped);
    return { ...interrupted, defect: interrupted.blame };
  }

  #checkOutputWasRead(): void {
    const ran = ({ status }: Stage): boolean => status.kind === "exited" || status.kind === "signaled";
    if (this.context.stdout.connected || !this.stages.every(ran)) return;
    const fix = "Leave out the redirection, or copy the output with .tee({ file }) or .echo()";
    warn("NO_OUTPUT", `There is nothing to read: this pipeline's stdout was sent elsewhere. ${fix}.`, this.site);
  }

  #tellOfFailedStarts(): void {
    if (!this.stages.some(({ status }) => status.kind === "unstarted")) return;
    for (const reason of unseenFailedStarts(this.task))
      warn("NOT_STARTED", `A stage could not start, and the script goes on: ${reason}`, this.site);
  }

  #tellOfOrphan(): void {
    if (platform.processTable()?.showsPipes !== false) return;
    const problem = "A background process has outlived the stop, since this system cannot tell who holds a pipe";
    warn("PARTIAL_STOP", `${problem}. Add .ownGroup() to reach it.`, this.site);
  }

  halt(stop: Stop): unknown {
    // A stage that has just died may have had the script's signal too. Any other stop comes too late for it.
    if (this.context.isSpared() || (this.#isConcluded && !stop.signal)) return undefined;
    this.#stop ??= stop;
    this.context.isHalted = true;
    this.context.keepAlive(true);
    this.scope.stop(causeOfStop(stop), stop.timing);
    return this.scope.treesEnded();
  }

  get isBusy(): boolean {
    // Clean-up that was only started may be meant to go on, as a server that is put back is.
    return (
      this.#stop !== undefined || !(this.context.isSpared() || (this.context.needsPids && !script.stopped?.signal))
    );
  }

  get isShielded(): boolean {
    return this.lifetime.shields(this);
  }

  unfinished(): string[] {
    const { context } = this;
    if (context.isSpared() || (context.isHalted && context.pendingCleanUps === 0)) return [];
    return [context.isHalted ? `the .always() of ${this.name}` : this.name];
  }

  discard(succeeded = false): void {
    this.context.outputs.discard();
    this.context.outputGroup?.show(() => this.context.activity?.name ?? this.name, succeeded);
    this.context.activity?.runEnded();
    this.context.stdout.end();
    for (const { child } of this.stages) child?.tree?.release();
    this.#trace?.write();
  }

  #leave(): void {
    unregister(this);
    this.lifetime.remove(this);
  }

  /** The result, or the error that it calls for. */
  async result(): Promise<Result> {
    const { result, blame } = await this.start();
    if (!blame) return result;
    const error = this.error(blame);
    if (this.standing !== "retried" || !this.context.isHalted) throw error;
    // p-retry would wait and try again for minutes. It gives up at a TypeError.
    throw Object.assign(new TypeError(error.message, { cause: error }), { name: "AbortError" });
  }

  /** Judges a run that has ended as a failure, whatever its settings accept. */
  blameAnyway(stopCause: StopCause | undefined): Blame {
    const { exitCode, failures: own } = this.#verdict;
    const failures = [...(stopCause ? [{ stopCause }] : []), ...own].map((failure) => ({
      ...failure,
      tolerated: false,
    }));
    const verdict = { exitCode: stopCause?.reason === "timeout" ? 124 : exitCode || 1, failures, cutOff: false };
    return this.#report(verdict).blame as Blame;
  }

  error(blame: Blame): PipelineError {
    this.onError?.();
    const error = pointAt(new PipelineError(blame), this.site);
    if (this.standing === "clean-up") this.lifetime.cleanUpFailed(error);
    return error;
  }

  async stop(): Promise<Result> {
    this.context.keepAlive(true);
    this.scope.stop({ reason: "stop", message: "was stopped by .stop()" });
    return (await this.start()).result;
  }

  detach(site: CallSite): void {
    const need = needOfScript(this.task);
    if (need) warn("NO_EFFECT", `detach(): ${need} only while the script runs. Put it in a script of its own.`, site);
    if (!platform.canDetach())
      warn("NO_EFFECT", "detach() has no effect: without koffi, Windows ends the run with the script.", site);
    this.#leave();
    this.#trace?.write();
    this.context.detached = true;
    this.context.keepAlive(false);
    for (const { child } of this.stages) child?.detach?.();
    drainAfterExit(this.context.outputs, this.start());
  }
}
