import { refuse } from "../base/options.js";
import { inDirectory } from "../base/paths.js";
import { deferred } from "../base/promise.js";
import { nextTurn, now, TIME_SLICE, Timer } from "../base/timer.js";
import { descriptionOf, wholePlan } from "../builder/description.js";
import type { Plan } from "../plan/plan.js";
import { render } from "../plan/render.js";
import { shownDirectory } from "../run/report.js";
import { Run } from "../run/run.js";
import type { RunGroup } from "../run/state/run-group.js";
import { inGroup } from "../run/state/run-group.js";
import { StdoutSink } from "../run/state/stdout-sink.js";
import { stageAt } from "../run/state/task.js";
import type { JobFailure } from "./parallel-error.js";
import type { Fate, Progress } from "./progress.js";

/** A function cannot be killed. One that ignores its signal is left behind this long after the pipelines are gone. */
const CLEAN_UP_TIME = 1000;

/** The state that the workers of one `parallel` call share. */
export class Batch {
  readonly results: unknown[] = [];
  readonly failures: JobFailure[] = [];
  /** The list itself threw, or held something that cannot be run. */
  broken: { readonly error: unknown } | undefined;
  /** Set once the batch is stopped, and resolved when its pipelines are gone. */
  stopping: Promise<unknown> | undefined;
  stopped = 0;
  #isOpen = true;
  readonly #list: Iterator<unknown>;
  readonly #failFast: boolean;
  readonly #progress: Progress | undefined;
  readonly #controller = new AbortController();
  readonly #group: RunGroup = { signal: this.#controller.signal, runs: new Set() };
  /** For each function that is running, what gives up on it. */
  readonly #functions = new Set<() => void>();
  #patience: Timer | undefined;
  #taken = 0;

  constructor(list: Iterator<unknown>, failFast: boolean, progress: Progress | undefined) {
    this.#list = list;
    this.#failFast = failFast;
    this.#progress = progress;
  }

  /** Starts the jobs as places come free, and waits for all of them. */
  async work(concurrency: number): Promise<void> {
    let running = 0;
    let freed = deferred();
    const leave = (): void => {
      running--;
      freed.resolve();
    };
    for (let sliceStart = now(); this.#isOpen || running > 0; ) {
      if (!this.#isOpen || running >= concurrency) {
        await freed.promise;
        freed = deferred();
      } else if (now() - sliceStart > TIME_SLICE) {
        // Each start blocks the thread for its spawns.
        await nextTurn();
        sliceStart = now();
      } else {
        running++;
        this.#startNext().then(leave);
      }
    }
  }

  async #startNext(): Promise<void> {
    try {
      const { done, value } = this.#list.next();
      if (done) {
        this.#isOpen = false;
        this.#progress?.counted(this.#taken);
      } else if (typeof value === "function") await this.#call(this.#taken++, value as (context: object) => unknown);
      else await this.#run(this.#taken++, value);
    } catch (error) {
      this.broken ??= { error };
      this.#stopAll();
    }
  }

  #run(index: number, item: unknown): Promise<void> {
    const description =
      descriptionOf(item) ??
      refuse(`parallel(): item ${index + 1}`, item, "a pipeline that has not been awaited or run, or a function");
    const run = new Run(wholePlan(description), description.site, new StdoutSink(false));
    this.#group.runs.add(run);
    this.#progress?.started(index, nameOf(description.plan, run));
    return run.start().then(({ result, blame }) => {
      this.#group.runs.delete(run);
      this.results[index] = result;
      const fate = result.ok ? "ok" : result.stoppedBy === "stop" ? "stopped" : "failed";
      this.#finish(index, fate, result.durationMs, blame && { index, kind: "pipeline", error: run.error(blame) });
    });
  }

  async #call(index: number, job: (context: object) => unknown): Promise<void> {
    const { signal } = this.#controller;
    const startedAt = now();
    const outcome = deferred<unknown>();
    const giveUp = (): void => outcome.reject(signal.reason);
    this.#functions.add(giveUp);
    this.#progress?.started(index, job.name || `function ${index + 1}`);
    // Awaited inside the group, because a function may return a pipeline, which runs only then.
    inGroup(this.#group, async () => await job({ signal })).then(outcome.resolve, outcome.reject);
    try {
      this.results[index] = await outcome.promise;
      this.#finish(index, "ok", now() - startedAt, undefined);
    } catch (error) {
      this.results[index] = undefined;
      this.#finish(index, signal.aborted ? "stopped" : "failed", now() - startedAt, { index, kind: "function", error });
    }
    this.#functions.delete(giveUp);
    if (this.#functions.size === 0) this.#patience?.cancel();
  }

  #finish(index: number, fate: Fate, durationMs: number, failure: JobFailure | undefined): void {
    this.#progress?.finished(index, fate, durationMs);
    if (fate === "stopped") this.stopped++;
    if (fate !== "failed" || !failure) return;
    this.failures.push(failure);
    if (this.#failFast) this.#stopAll();
  }

  #stopAll(): void {
    const wasOpen = this.#isOpen;
    this.#isOpen = false;
    this.stopping ??= Promise.all([...this.#group.runs].map((run) => run.stop())).then(() => {
      if (this.#functions.size === 0) return;
      this.#patience = new Timer(CLEAN_UP_TIME, () => {
        for (const giveUp of this.#functions) giveUp();
      });
    });
    this.#controller.abort(new DOMException("Another job of parallel() failed.", "AbortError"));
    try {
      if (wasOpen) this.#list.return?.();
    } catch (error) {
      this.broken ??= { error };
    }
  }
}

/** A pipeline's label, or else its text with the directory that it runs in. */
function nameOf(plan: Plan, run: Run): string {
  const last = stageAt(run.task, 1);
  const { cwd: _, ...settings } = plan.settings;
  return last.plan.label ?? render({ ...plan, settings }) + inDirectory(shownDirectory(run.context, last));
}
