import { availableParallelism } from "node:os";
import { callSite, pointAt } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import { checkFlag, checkInteger, checkOptions, refuse } from "../base/options.js";
import type { LabelsOf, Pipeline } from "../builder/pipeline.js";
import type { Result } from "../result/result.js";

import { ParallelError } from "./parallel-error.js";

const scheduler = lazy<typeof import("#parallel")>(() => require("#parallel"));

/** Options of {@link parallel}. */
export interface ParallelOptions {
  /** How many jobs run at once; the number of cores by default. */
  readonly concurrency?: number | undefined;
  /** Stop the rest at the first failure, which is the default. With `false`, all are finished first. */
  readonly failFast?: boolean | undefined;
  /** Show progress on stderr. */
  readonly progress?: boolean | undefined;
}

/** What a function in {@link parallel} is given. */
export interface JobContext {
  /** Aborts when another job has failed. Pipelines are stopped without it; pass it to `fetch` and the like. */
  readonly signal: AbortSignal;
}

/** What {@link parallel} runs: a pipeline, or a function that may run any number of them. */
export type Job = Pipeline | ((context: JobContext) => unknown);

/** What a job gives: a pipeline's result, or a function's value. */
export type JobResult<Each> = Each extends (context: JobContext) => infer Value
  ? Awaited<Value>
  : Result<LabelsOf<Each>>;

/** One result for each job: a tuple for a tuple, else an array. */
export type ResultsOf<Jobs extends Iterable<Job>> = Jobs extends readonly unknown[]
  ? { -readonly [Index in keyof Jobs]: JobResult<Jobs[Index]> }
  : Jobs extends Iterable<infer Each>
    ? JobResult<Each>[]
    : never;

/**
 * Runs pipelines and functions a few at a time, and gives their results in order. A generator is read only as fast as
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
export async function parallel<const Jobs extends Iterable<Job>>(
  jobs: Jobs,
  options: ParallelOptions = {},
): Promise<ResultsOf<Jobs>> {
  const site = callSite();
  const { concurrency = availableParallelism(), ...flags } = checkOptions("parallel()", options, [
    "concurrency",
    "failFast",
    "progress",
  ]);
  if (concurrency !== Number.POSITIVE_INFINITY) checkInteger("parallel() concurrency", concurrency, 1);
  if (typeof jobs !== "object" || typeof jobs?.[Symbol.iterator] !== "function") {
    refuse(
      "parallel()",
      jobs,
      "an array or a plain generator of pipelines (an async one would run each as it yields it)",
    );
  }
  const { Batch, Progress } = scheduler();
  const { length, size } = jobs as { length?: number; size?: number };
  const progress = checkFlag("parallel() progress", flags.progress) ? new Progress(length ?? size) : undefined;
  const batch = new Batch(jobs[Symbol.iterator](), checkFlag("parallel() failFast", flags.failFast, true), progress);
  await batch.work(concurrency);
  await batch.stopping;
  progress?.end();
  if (batch.broken) throw batch.broken.error;
  if (batch.failures.length === 0) return batch.results as ResultsOf<Jobs>;
  throw pointAt(
    new ParallelError(
      batch.failures.sort((a, b) => a.index - b.index),
      batch.results,
      batch.stopped,
    ),
    site,
  );
}
