import { pointAt } from "../../base/call-site.js";
import { deferred } from "../../base/promise.js";
import { show } from "../../base/show.js";
import { Deadline, nextTurn, now, Timer } from "../../base/timer.js";
import { formatDuration } from "../../base/units.js";
import { wholePlan } from "../../builder/description.js";
import type { RunViewer } from "../../display/activity.js";
import { openWriter } from "../../engine/channels.js";
import type { FileDescriptor } from "../../engine/file-descriptor.js";
import type { Writer } from "../../engine/handles.js";
import { watchGroups } from "../../engine/parent/watchdog.js";
import { platform } from "../../engine/platform/current.js";
import { decodeLeniently } from "../../io/encoding.js";
import type { Sink } from "../../io/sink.js";
import { allOf } from "../../io/sink.js";
import { underlay } from "../../plan/settings.js";
import type { StageStart } from "../../result/observer.js";
import type { StageResult } from "../../result/result.js";
import { statusText } from "../../result/table.js";
import type { StopCause } from "../../result/verdict.js";
import type { Report } from "../../run/report.js";
import { Run } from "../../run/run.js";
import { callerContext, withCallerContext } from "../../run/state/caller-context.js";
import { Lifetime } from "../../run/state/lifetime.js";
import { listedStages, stageAt } from "../../run/state/task.js";
import { currentLifetime, script } from "../../run/supervise/script.js";
import { masked } from "../../run/wire/capture.js";
import { echoOf } from "../../run/wire/echo.js";
import { ScriptError } from "../script-error.js";
import type { PipelineDescription, ReadyService } from "../service.js";
import type { Probe } from "./readiness.js";
import { isPattern, PatternSearch, probeFor } from "./readiness.js";
import { KEPT, ServiceLines, ServiceStdout } from "./service-output.js";

/** In milliseconds: between two probes, for an old server to answer one, and for the port of the last run to come free. */
const [PROBE_PAUSE, OLD_ANSWER_TIME, FREEING_TIME] = [50, 1000, 10_000];

/** In milliseconds: how long a probe may hang before the next is sent. That grows while they all do, to spare a busy server. */
const [FIRST_PATIENCE, MOST_PATIENCE] = [200, 2000];

/** A group of its own lets its whole tree be stopped, and keeps Ctrl-C from reaching it before its turn. */
const DEFAULTS = { ownGroup: true, linger: 100, limit: { stderr: KEPT } };

type Life =
  /** Nothing runs yet, while it is checked that no old server answers. */
  | { readonly kind: "checking" }
  | { readonly kind: "starting"; readonly onReady: (match: ReadyService["match"]) => void }
  | { readonly kind: "ready" }
  /** With a `cause`, or if it had ended by itself, the stop is a failure. */
  | { readonly kind: "stopping"; readonly cause: StopCause | undefined; readonly wasOver: boolean }
  | { readonly kind: "ended" };

/** One life of a service. Making it throws for a pipeline that can never run. */
export class ServiceRun {
  readonly #description: PipelineDescription;
  readonly #isRerun: boolean;
  readonly #probe: Probe | undefined;
  readonly #stdout = new ServiceStdout();
  readonly #lines = new ServiceLines();
  readonly #run: Run;
  /** Holds the probes, and the runs that a ready function starts. */
  readonly #probing = new Lifetime(currentLifetime());
  #life: Life = { kind: "checking" };
  #watchdog: ReturnType<typeof watchGroups> | undefined;
  #search: PatternSearch | undefined;
  #stdin: Writer | undefined;
  #isPolled = false;
  #lastAnswer: string | undefined;
  /** What `showLines` has asked for, until it is known whether the run echoes them itself. */
  #prefix: string | undefined;

  constructor(description: PipelineDescription, isRerun: boolean) {
    const outer = callerContext();
    const observers = [{ onStart: (stage: StageStart) => this.#stageStarted(stage) }];
    this.#description = description;
    this.#isRerun = isRerun;
    this.#probe = probeFor(description.ready);
    this.#run = withCallerContext({ ...outer, place: description.place ?? outer.place }, () => {
      const { settings, ...plan } = wholePlan(description, [0, 1, 2]);
      const whole = { ...underlay({ ...DEFAULTS, observers }, settings), explicit: settings.explicit ?? settings };
      return new Run({ ...plan, settings: whole }, description.site, this.#stdout);
    });
    this.#run.origin = undefined;
    this.#run.context.isService = this.#run.context.needsPids = true;
  }

  get name(): string {
    return this.#run.name;
  }

  get isAlive(): boolean {
    return this.#life.kind !== "ended";
  }

  /** Shows its output behind a prefix, unless that is echoed anyway. */
  showLines(prefix: string): void {
    const { context, task } = this.#run;
    this.#prefix = prefix;
    if (this.#run.hasBegun && !echoOf(context, "stderr", stageAt(task, 1).inherited)) this.#lines.show(prefix);
  }

  stop(cause?: StopCause): void {
    if (this.#life.kind === "stopping" || this.#life.kind === "ended") return;
    this.#life = { kind: "stopping", cause, wasOver: this.#isOver() && !script.stopped };
    this.#endWaiting();
    if (this.#run.hasBegun) void this.#run.stop();
  }

  /** Whether its programs have ended already, and only a process that they have left keeps the run open. */
  #isOver(): boolean {
    const stages = this.#run.stages.filter(({ plan }) => plan.kind === "command");
    const last = stages.findLast(({ startedAt }) => startedAt !== undefined);
    const isAlive = stages.some(({ isRunning, child, livePid }) => isRunning && (!child || livePid !== undefined));
    return last !== undefined && !isAlive && (last === stages.at(-1) || !last.ok) && !this.#isFake();
  }

  /** Resolves when nothing is left of it, with the error if it has failed. */
  async live(activity: RunViewer | undefined, onReady: (ready: ReadyService) => void): Promise<Error | undefined> {
    const run = this.#run;
    const refusal = await this.#refuseOldServer();
    if (refusal || this.#life.kind !== "checking") return refusal;
    const { readyTimeout } = this.#description;
    const deadline = new Deadline(readyTimeout, () => this.stop(this.#lateness()));
    this.#life = {
      kind: "starting",
      onReady: (match) => {
        this.#life = { kind: "ready" };
        deadline.cancel();
        this.#endWaiting();
        onReady({ match, pids: listedStages(run.task).map(({ child }) => child?.pid) });
      },
    };
    run.context.activity = activity;
    try {
      return this.#judge(await this.#start());
    } finally {
      deadline.cancel();
      this.#life = { kind: "ended" };
      this.#endWaiting();
      while (this.#probing.hasBusyChildren) await this.#probing.changed;
      await this.#watchdog?.release();
    }
  }

  async #refuseOldServer(): Promise<Error | undefined> {
    const { interceptor, site } = this.#run.context;
    const probe = this.#probe?.port;
    // With fakes, it may be the test's own server that answers.
    if (!probe || interceptor) return undefined;
    const giveUpAt = now() + (this.#isRerun ? FREEING_TIME : 0);
    while (this.#life.kind === "checking" && (await probe.ask(AbortSignal.timeout(OLD_ANSWER_TIME))) === true) {
      const problem = `${probe.address} is taken before the service has started, so an old server would be taken for it`;
      if (now() >= giveUpAt)
        return pointAt(new ScriptError(`${this.name}: ${problem}. Stop that one, or use another port.`, 1), site);
      await this.#pause();
    }
    return undefined;
  }

  #start(): Promise<Report> {
    const run = this.#run;
    const { ready } = this.#description;
    this.#search = isPattern(ready) ? new PatternSearch(ready, (match) => this.#becomeReady(match)) : undefined;
    const searchOf = (encoding = stageAt(run.task, 1).inherited.encoding): Sink[] =>
      this.#search ? [this.#search.sink(encoding)] : [];
    // A line is shown before what follows from it is.
    this.#stdout.listener = allOf([masked(run.context, this.#lines.sink("stdout")), ...searchOf()]);
    for (const stage of run.stages)
      stage.stderrListeners = { raw: allOf(searchOf(stage.inherited.encoding)), masked: this.#lines.sink("stderr") };
    const stdin = this.#openStdin();
    // Windows ends a script's children with it.
    if (platform.hasSignals && !run.context.interceptor?.dry) this.#watchdog = watchGroups();
    const finished = run.start(stdin);
    if (this.#prefix !== undefined) this.showLines(this.#prefix);
    return finished;
  }

  /** Watchers such as esbuild's take the end of their stdin for the end of the script. */
  #openStdin(): FileDescriptor {
    const { context, scope } = this.#run;
    const pipe = context.pipe(scope);
    try {
      const writer = context.hold(scope, openWriter(context.engine, pipe.write));
      scope.onClose(() => writer.close());
      this.#stdin = writer;
      return pipe.read;
    } catch (error) {
      pipe.read.release();
      scope.close();
      throw error;
    }
  }

  #stageStarted({ pid }: StageStart): void {
    const { stages, context } = this.#run;
    const stage = pid === undefined ? undefined : stages.find(({ child }) => child?.pid === pid);
    if (stage?.group !== undefined) {
      const { signal, killAfter } = stage.stopWith;
      this.#watchdog?.add({
        group: stage.group,
        killAfter,
        signal: context.engine.signalsOnParentDeath ? undefined : signal,
      });
    }
    // A fake answers only when it has all of its input.
    if (stages.some(({ resolved, isRunning }) => isRunning && typeof resolved?.program === "function"))
      this.#stdin?.close();
    if (this.#isPolled || this.#search || this.#isFake()) return;
    this.#isPolled = true;
    void this.#poll();
  }

  /** Whether fakes or a dry run have stood in for all that it has started so far. */
  #isFake(): boolean {
    const { stages, context } = this.#run;
    return context.interceptor !== undefined && stages.every(({ child, isBuiltin }) => !child && !isBuiltin);
  }

  async #poll(): Promise<void> {
    const probe = this.#probe;
    const caller = { ...callerContext(), body: this.#probing, activity: undefined, usage: undefined };
    // The rest of a pipe starts in this turn.
    await nextTurn();
    if (!probe) this.#becomeReady([]);
    // One that hangs may still be answered, and is left to wait beside the later ones.
    for (let patience = FIRST_PATIENCE; probe && this.#life.kind === "starting"; await this.#pause()) {
      const answered = withCallerContext(caller, () => probe.ask(this.#probing.signal)).then((answer) => {
        if (answer === true) this.#becomeReady([]);
        else this.#lastAnswer = answer;
        return true;
      });
      const isAnswered = await Promise.race([answered, this.#pause(patience)]);
      patience = isAnswered ? FIRST_PATIENCE : Math.min(1.5 * patience, MOST_PATIENCE);
    }
  }

  #pause(milliseconds = PROBE_PAUSE): Promise<void> {
    const over = deferred();
    new Timer(milliseconds, over.resolve).keepAlive(this.#life.kind === "checking");
    return over.promise;
  }

  #becomeReady(match: ReadyService["match"]): void {
    if (this.#life.kind === "starting") this.#life.onReady(match);
  }

  #endWaiting(): void {
    this.#search?.cancel();
    this.#probing.halt({ why: "the service is not being waited for any more" });
    this.#probing.close();
  }

  #awaited(): string {
    const { ready } = this.#description;
    if (!isPattern(ready))
      return `${this.#probe?.awaited ?? "its start"}${this.#lastAnswer ? ` (last: ${this.#lastAnswer})` : ""}`;
    return `${show(ready)} in its output${this.#stdout.connected ? "" : ", though its stdout is sent elsewhere"}`;
  }

  #lateness(): StopCause {
    const time = formatDuration(this.#description.readyTimeout);
    return {
      reason: "timeout",
      subject: "the service",
      message: `was not ready within ${time}: waited for ${this.#awaited()}`,
    };
  }

  #judge({ result, defect }: Report): Error | undefined {
    const run = this.#run;
    // A fake answers and ends at once. It counts as a service that became ready and was stopped.
    if (this.#isFake() && result.ok) return void this.#becomeReady(this.#search?.growing ?? []);
    const life = this.#life;
    if (life.kind === "stopping" ? !life.cause && !life.wasOver : run.context.isHalted || script.stopped)
      return undefined;
    const early =
      life.kind === "starting" && this.#description.ready ? `, before it was ready: waited for ${this.#awaited()}` : "";
    const failed = result.stages.find(({ ok, status }) => !ok && status.kind !== "skipped");
    const message = `ended by itself with ${statusText(failed ?? (result.stages.at(-1) as StageResult))}${early}`;
    const own = { reason: "error", subject: "the service", message } as const;
    const cause = life.kind === "stopping" ? (life.cause ?? own) : defect || result.stoppedBy ? undefined : own;
    const blame = run.blameAnyway(cause);
    const { encoding } = stageAt(run.task, 1).inherited;
    const isShown = this.#lines.areShown;
    return run.error({
      ...blame,
      shown: isShown ? { stdout: true, stderr: blame.result.stages } : blame.shown,
      // Its stdout and stderr are cut at different places, so their order is kept apart from them.
      readOutput: (_, without) =>
        without?.stdout ? blame.readOutput(blame.result, without) : decodeLeniently(this.#lines.bytes(), encoding),
    });
  }
}
