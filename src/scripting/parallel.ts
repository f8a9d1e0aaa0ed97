import { availableParallelism } from "node:os";
import { callSite, pointAt } from "../base/call-site.js";
import { checkFlag, checkInteger, checkOptions, refuse } from "../base/options.js";
import { descriptionOf, wholePlan } from "../builder/description.js";
import type { LabelsOf, Pipeline } from "../builder/pipeline.js";
import type { PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";
import { Run } from "../run/run.js";
import { StdoutSink } from "../run/state/stdout-sink.js";
import { ParallelError } from "./parallel-error.js";
import { Progress } from "./progress.js";

/** Options of {@link parallel}. */
export interface ParallelOptions {
  /** How many pipelines run at once; the number of cores by default. */
  readonly concurrency?: number;
  /** Stop the rest at the first failure, which is the default. With `false`, all are finished first. */
  readonly failFast?: boolean;
  /** Show progress on stderr. */
  readonly progress?: boolean;
}

/** One result for each pipeline: a tuple for a tuple, else an array. */
export type ResultsOf<Pipelines extends Iterable<Pipeline>> = Pipelines extends readonly unknown[]
  ? { -readonly [Index in keyof Pipelines]: Result<LabelsOf<Pipelines[Index]>> }
  : Pipelines extends Iterable<infer Each>
    ? Result<LabelsOf<Each>>[]
    : never;

/**
 * Runs pipelines a few at a time, and gives their results in order. A generator is read only as fast as
 * places come free. If any fail, it throws one {@link ParallelError} once nothing is left running.
 *
 * @example
 * ```ts
 * import { cmd, parallel } from "pipewright";
 *
 * const [year, system] = await parallel([cmd("date", "+%Y"), cmd("uname")], { concurrency: 2 });
 * console.log(year.stdout, system.stdout);
 * ```
 */
export async function parallel<const Pipelines extends Iterable<Pipeline>>(
  pipelines: Pipelines,
  options: ParallelOptions = {},
): Promise<ResultsOf<Pipelines>> {
  const site = callSite();
  const { concurrency = availableParallelism(), ...flags } = checkOptions("parallel()", options, [
    "concurrency",
    "failFast",
    "progress",
  ]);
  if (concurrency !== Number.POSITIVE_INFINITY) checkInteger("parallel() concurrency", concurrency, 1);
  if (typeof pipelines !== "object" || typeof pipelines?.[Symbol.iterator] !== "function") {
    refuse(
      "parallel()",
      pipelines,
      "an array or a plain generator of pipelines (an async one would run each as it yields it)",
    );
  }
  const { length, size } = pipelines as { length?: number; size?: number };
  const progress = checkFlag("parallel() progress", flags.progress) ? new Progress(length ?? size) : undefined;
  const batch = new Batch(
    pipelines[Symbol.iterator](),
    checkFlag("parallel() failFast", flags.failFast, true),
    progress,
  );
  const workers: Promise<void>[] = [];
  while (workers.length < concurrency && batch.isOpen) workers.push(batch.work());
  await Promise.all(workers);
  progress?.end();
  if (batch.broken) throw batch.broken.error;
  if (batch.failures.length === 0) return batch.results as ResultsOf<Pipelines>;
  throw pointAt(
    new ParallelError(
      batch.failures.sort(([a], [b]) => a - b),
      batch.results,
      batch.stopped,
    ),
    site,
  );
}

/** The state that the workers of one `parallel` call share. */
class Batch {
  readonly results: Result[] = [];
  readonly failures: [index: number, error: PipelineError][] = [];
  /** The list itself threw, or held something that cannot be run. */
  broken: { readonly error: unknown } | undefined;
  stopped = 0;
  isOpen = true;
  readonly #list: Iterator<unknown>;
  readonly #failFast: boolean;
  readonly #progress: Progress | undefined;
  readonly #running = new Set<Run>();
  #taken = 0;

  constructor(list: Iterator<unknown>, failFast: boolean, progress: Progress | undefined) {
    this.#list = list;
    this.#failFast = failFast;
    this.#progress = progress;
  }

  async work(): Promise<void> {
    try {
      while (this.isOpen) {
        const { done, value } = this.#list.next();
        if (!done) await this.#runOne(this.#taken++, value);
        else {
          this.isOpen = false;
          this.#progress?.counted(this.#taken);
        }
      }
    } catch (error) {
      this.broken ??= { error };
      this.#stopAll();
    }
  }

  #runOne(index: number, item: unknown): Promise<void> {
    const description =
      descriptionOf(item) ??
      refuse(`parallel(): item ${index + 1}`, item, "a pipeline that has not been awaited or run");
    const run = new Run(wholePlan(description), description.site, new StdoutSink(false));
    this.#running.add(run);
    this.#progress?.started(index, description.plan);
    return run.start().then(({ result, blame }) => {
      this.#running.delete(run);
      this.results[index] = result;
      const fate = result.ok ? "ok" : result.stoppedBy === "stop" ? "stopped" : "failed";
      this.#progress?.finished(index, fate, result.durationMs);
      if (fate === "stopped") this.stopped++;
      if (fate !== "failed" || !blame) return;
      this.failures.push([index, run.error(blame)]);
      if (this.#failFast) this.#stopAll();
    });
  }

  #stopAll(): void {
    const wasOpen = this.isOpen;
    this.isOpen = false;
    for (const run of this.#running) void run.stop();
    try {
      if (wasOpen) this.#list.return?.();
    } catch (error) {
      this.broken ??= { error };
    }
  }
}
