import { availableParallelism } from "node:os";
import { callSite, pointAt } from "../base/call-site.js";
import { checkFlag, checkInteger, checkOptions, refuse } from "../base/options.js";
import { shorten, show } from "../base/show.js";
import { isRecord } from "../base/types.js";
import { warn } from "../base/warn.js";
import { descriptionOf } from "../builder/description.js";
import type { Job, JobResult } from "./jobs.js";
import { steps } from "./load-steps.js";

import { ParallelError } from "./parallel-error.js";

/** Options of {@link parallel}. */
export interface ParallelOptions {
  /** How many jobs run at once; the number of cores by default. */
  readonly concurrency?: number | undefined;
  /** Stop the rest at the first failure, which is the default. With `false`, all are finished first. */
  readonly failFast?: boolean | undefined;
  /** Show progress on stderr. */
  readonly progress?: boolean | undefined;
}

/** A job that waits for others. */
export interface DependentJob<Name> {
  /** It starts when these jobs have succeeded, and is skipped if one of them fails. It holds no place meanwhile. */
  readonly needs?: readonly Name[] | undefined;
  /** The job itself. */
  readonly run: Job;
}

/** Jobs by name. */
export type NamedJobs<Jobs> = { readonly [Name in keyof Jobs]: Job | DependentJob<keyof Jobs> };

/** One result for each name. */
export type NamedResults<Jobs> = {
  -readonly [Name in keyof Jobs]: Jobs[Name] extends Job
    ? JobResult<Jobs[Name]>
    : Jobs[Name] extends Record<"run", infer Inner>
      ? JobResult<Inner>
      : JobResult<Exclude<Jobs[Name], DependentJob<unknown>>>;
};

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
export function parallel<const Jobs extends Iterable<Job>>(
  jobs: Jobs,
  options?: ParallelOptions,
): Promise<ResultsOf<Jobs>>;
/**
 * Runs jobs by name, and gives their results by name. A job can wait for others.
 *
 * @example
 * ```ts
 * import { cmd, parallel } from "pipewright";
 *
 * const { count } = await parallel({
 *   list: cmd("ls", "src").stdout({ file: "names" }),
 *   count: { needs: ["list"], run: () => cmd("wc", "-l").stdin({ file: "names" }).text() },
 * });
 * console.log(count); // 1
 * ```
 */
export function parallel<const Jobs extends object & NamedJobs<Jobs>>(
  jobs: Jobs,
  options?: ParallelOptions,
): Promise<NamedResults<Jobs>>;
export async function parallel(jobs: object, options: ParallelOptions = {}): Promise<unknown> {
  const site = callSite();
  const { concurrency = availableParallelism(), ...flags } = checkOptions("parallel()", options, [
    "concurrency",
    "failFast",
    "progress",
  ]);
  if (concurrency !== Number.POSITIVE_INFINITY) checkInteger("parallel() concurrency", concurrency, 1);
  const isList = typeof jobs === "object" && jobs !== null && Symbol.iterator in jobs;
  if (!isList && (!isRecord(jobs) || descriptionOf(jobs) || Symbol.asyncIterator in jobs)) {
    refuse(
      "parallel()",
      jobs,
      "an array or a plain generator of pipelines (an async one would run each as it yields it), or jobs by name",
    );
  }
  const failFast = checkFlag("parallel() failFast", flags.failFast, true);
  const progress = checkFlag("parallel() progress", flags.progress);
  const { Batch, JobGraph, JobList } = steps();
  const source = isList ? new JobList(jobs as Iterable<unknown>) : new JobGraph(jobs as Record<string, unknown>);
  const batch = new Batch(source, { concurrency, failFast, progress });
  await batch.work();
  const { failures, results, skipped } = batch.outcome;
  failures.sort((a, b) => a.index - b.index);
  if (failures.length > 0) throw pointAt(new ParallelError(batch.outcome), site);
  if (skipped.length > 0) {
    const names = shorten(skipped.map(show).join(", "), 200);
    warn(
      "SKIPPED_JOBS",
      `parallel() skipped ${names}, whose results are undefined: a job that they need failed under .nothrow().`,
      site,
    );
  }
  return isList ? results : Object.fromEntries(Object.keys(jobs).map((key, index) => [key, results[index]]));
}
