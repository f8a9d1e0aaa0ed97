import { setMaxListeners } from "node:events";
import { deferred } from "../../base/promise.js";
import { nextTurn, now, TIME_SLICE, Timer } from "../../base/timer.js";
import type { Description } from "../../builder/description.js";
import { descriptionOf, wholePlan } from "../../builder/description.js";
import type { Activity, Fate } from "../../display/activity.js";
import { Run } from "../../run/run.js";
import type { RunGroup } from "../../run/state/run-group.js";
import { belongingTo, currentBelonging } from "../../run/state/run-group.js";
import { StdoutSink } from "../../run/state/stdout-sink.js";
import { stageAt } from "../../run/state/task.js";
import { admission, endingSignal } from "../../run/supervise/active-runs.js";
import { inform, interruption, isCleaningUp } from "../../run/supervise/unwinding.js";
import type { JobContext } from "../jobs.js";
import type { BatchOutcome, JobFailure } from "../parallel-error.js";
import type { Entry, JobSource } from "./job-sources.js";
import { Progress } from "./progress.js";
import { fateOf } from "./run-step.js";

/** A function cannot be killed. One that ignores its signal is left behind this long after the pipelines are gone. */
const CLEAN_UP_TIME = 1000;

export interface BatchOptions {
  readonly concurrency: number;
  readonly failFast: boolean;
  readonly progress: boolean;
}

/** One call of `parallel`. */
export class Batch {
  readonly outcome: BatchOutcome = { results: [], failures: [], started: 0, stopped: [], skipped: [] };
  readonly #source: JobSource;
  readonly #options: BatchOptions;
  readonly #outer = currentBelonging();
  readonly #progress: Progress | undefined;
  /** The functions' signal, and the gate for their runs. After Ctrl-C that stays open, so that they can clean up. */
  readonly #controller = new AbortController();
  readonly #gate = new AbortController();
  readonly #group: RunGroup = { gate: this.#gate.signal, runs: new Set() };
  /** For each function that is running, what gives up on it. */
  readonly #functions = new Set<() => void>();
  /** The list itself threw, or held something that cannot be run. */
  #broken: { readonly error: unknown } | undefined;
  /** Set once the batch is stopped, and resolved when its pipelines are gone. */
  #stopping: Promise<unknown> | undefined;
  #patience: Timer | undefined;

  constructor(source: JobSource, options: BatchOptions) {
    this.#source = source;
    this.#options = options;
    this.#progress = options.progress ? new Progress(source, this.#outer.activity) : undefined;
  }

  /** Starts the jobs as places come free, and waits for all of them. It throws only what is no failure of a job. */
  async work(): Promise<void> {
    const isCleanUp = isCleaningUp();
    const onInterrupt = (): void => this.#close(interruption().signal.reason);
    const onOuterStop = (): void => this.#stopAll();
    const outerGate = this.#outer.groups.at(-1)?.gate;
    interruption().signal.addEventListener("abort", onInterrupt);
    outerGate?.addEventListener("abort", onOuterStop);
    setMaxListeners(0, this.#gate.signal, this.#controller.signal);
    await this.#startAll(isCleanUp);
    await this.#stopping;
    interruption().signal.removeEventListener("abort", onInterrupt);
    outerGate?.removeEventListener("abort", onOuterStop);
    this.#progress?.end();
    if (this.#broken) throw this.#broken.error;
    const signal = endingSignal(isCleanUp);
    if (signal && interruption().signal.aborted) throw inform(signal);
    if (this.outcome.failures.length === 0) outerGate?.throwIfAborted();
  }

  async #startAll(isCleanUp: boolean): Promise<void> {
    let running = 0;
    let freed = deferred();
    const leave = (): void => {
      running--;
      freed.resolve();
    };
    for (let sliceStart = now(); ; ) {
      if (now() - sliceStart > TIME_SLICE && running < this.#options.concurrency) {
        // Each start blocks the thread for its spawns.
        await nextTurn();
        sliceStart = now();
      }
      const mayStart = running < this.#options.concurrency && !this.#controller.signal.aborted;
      const hold = mayStart ? admission(isCleanUp) : undefined;
      if (hold) await hold.catch((reason) => this.#close(reason));
      const entry = running < this.#options.concurrency ? this.#next() : undefined;
      if (entry) {
        running++;
        this.#start(entry).then(leave);
      } else if (running === 0) return;
      else {
        await freed.promise;
        freed = deferred();
      }
    }
  }

  #next(): Entry | undefined {
    try {
      return this.#source.next();
    } catch (error) {
      this.#break(error);
      return undefined;
    }
  }

  #break(error: unknown): void {
    this.#broken ??= { error };
    this.#stopAll();
  }

  async #start(entry: Entry): Promise<void> {
    try {
      await (typeof entry.job === "function" ? this.#call(entry, entry.job) : this.#run(entry));
    } catch (error) {
      this.#break(error);
    }
  }

  #run(entry: Entry): Promise<void> {
    const description = descriptionOf(entry.job) as Description;
    const run = new Run(wholePlan(description), description.site, new StdoutSink(false));
    const given = entry.key ?? stageAt(run.task, 1).plan.label;
    const activity = this.#progress?.started(given ?? run.name);
    run.context.activity = activity ?? run.context.activity;
    this.outcome.started++;
    this.#group.runs.add(run);
    return run.start().then(({ result, blame }) => {
      this.#group.runs.delete(run);
      this.outcome.results[entry.index] = result;
      const failure =
        blame && ({ index: entry.index, name: given, kind: "pipeline", error: run.error(blame) } as const);
      this.#finish(entry, () => given ?? run.name, activity, fateOf(result), failure);
    });
  }

  async #call(entry: Entry, job: (context: JobContext) => unknown): Promise<void> {
    const { index } = entry;
    const { signal } = this.#controller;
    const given = entry.key ?? (job.name || undefined);
    const activity = this.#progress?.started(given ?? `job ${index + 1}`);
    if (activity) activity.isUnnamed = given === undefined;
    const name = (): string => activity?.name ?? given ?? `function ${index + 1}`;
    const outcome = deferred<unknown>();
    const giveUp = (): void => outcome.reject(signal.reason);
    this.outcome.started++;
    this.#functions.add(giveUp);
    const belonging = {
      groups: [...this.#outer.groups, this.#group],
      activity: activity ?? this.#outer.activity,
      signal,
    };
    // Awaited inside, because a function may return a pipeline, which runs only then.
    belongingTo(belonging, async () => await job({ signal })).then(outcome.resolve, outcome.reject);
    try {
      this.outcome.results[index] = await outcome.promise;
      this.#finish(entry, name, activity, "ok", undefined);
    } catch (error) {
      this.outcome.results[index] = undefined;
      this.#finish(entry, name, activity, signal.aborted ? "stopped" : "failed", {
        index,
        name: activity?.name ?? given,
        kind: "function",
        error,
      });
    }
    this.#functions.delete(giveUp);
    if (this.#functions.size === 0) this.#patience?.cancel();
  }

  #finish(
    entry: Entry,
    name: () => string,
    activity: Activity | undefined,
    fate: Fate,
    failure: JobFailure | undefined,
  ): void {
    if (activity) this.#progress?.ended(activity, fate);
    if (fate === "stopped") this.outcome.stopped.push(name());
    this.#skip(this.#source.ended(entry, fate === "ok"));
    if (fate !== "failed" || !failure) return;
    this.outcome.failures.push(failure);
    if (this.#options.failFast) this.#stopAll();
  }

  #skip(entries: readonly Entry[]): void {
    for (const { key = "" } of entries) {
      this.outcome.skipped.push(key);
      this.#progress?.skipped(key);
    }
  }

  /** Lets no further job start, and tells the functions. */
  #close(reason: unknown): void {
    this.#controller.abort(reason);
    try {
      this.#skip(this.#source.close());
    } catch (error) {
      this.#broken ??= { error };
    }
  }

  #stopAll(): void {
    this.#stopping ??= Promise.all([...this.#group.runs].map((run) => run.stop())).then(() => {
      if (this.#functions.size === 0) return;
      this.#patience = new Timer(CLEAN_UP_TIME, () => {
        for (const giveUp of this.#functions) giveUp();
      });
    });
    const reason = new DOMException("Another job of parallel() failed.", "AbortError");
    this.#gate.abort(reason);
    this.#close(reason);
  }
}
