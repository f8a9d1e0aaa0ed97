import { availableParallelism } from "node:os";
import { deepCallSite } from "../base/call-site.js";
import { checkFlag, checkInteger, checkOptions, refuse } from "../base/options.js";
import { isRecord } from "../base/types.js";
import { descriptionOf } from "../builder/description.js";
import type { Job, JobContext, Started, WorkResult } from "./jobs.js";
import { scheduler } from "./load-steps.js";
import type { NamedJobs, NamedResults, WithContext } from "./named-jobs.js";
import { ParallelError } from "./parallel-error.js";
import { Service } from "./service.js";
import type { BatchOptions } from "./steps/batch.js";

/** Options of {@link parallel}. */
export interface ParallelOptions {
  /** How many jobs run at once; the number of cores by default. */
  readonly concurrency?: number | undefined;
  /** Stop the rest at the first failure, which is the default. With `false`, all are finished first. */
  readonly failFast?: boolean | undefined;
  /** Show a live row for each job on stderr, or a line for each in a log. */
  readonly progress?: boolean | undefined;
  /**
   * Rerun jobs when the files in their `watch` or `inputs` change, until the script is stopped.
   *
   * - Changes are gathered for 50 ms. A job that is running is left to finish, and then runs again.
   * - A failure is shown, and waits for the next change. A need that has failed is tried again with the job that needs
   *   it.
   * - A wildcard in `watch` does not enter `node_modules` or hidden folders such as `.git`, unless the glob names them. A
   *   folder's plain name stands for all in it. A glob that starts with `!` leaves files out.
   * - A job that is rerun four times in a row by changes made while jobs ran draws a warning.
   */
  readonly watch?: boolean | undefined;
  /** Run the jobs that are up to date too. */
  readonly force?: boolean | undefined;
  /** Variables that no job with `inputs` depends on. A `*` stands for any text. */
  readonly ignoreEnv?: readonly string[] | undefined;
}

/** One result for each job: a tuple for a tuple, else an array. */
export type ResultsOf<Jobs extends Iterable<Job | Service>> = Jobs extends readonly unknown[]
  ? { -readonly [Index in keyof Jobs]: WorkResult<Jobs[Index]> }
  : Jobs extends Iterable<infer Each>
    ? WorkResult<Each>[]
    : never;

/**
 * Runs pipelines and functions a few at a time, and gives their results in order. A generator is read only as fast as
 * jobs can start. If any fail, it throws one {@link ParallelError} once nothing is left running.
 *
 * A function finds the results of its needs in `context.needs`. They have their types, except that the result of a
 * function which takes a context itself is `any`. The compiler accepts the name of any job there, but only the needs
 * are set.
 *
 * A job is named by its key, its item, its `.as()` label, its function's name or its command. A function with no name
 * that fails is named after the command that failed.
 *
 * The error's message shows the first 20 failures. It has each error in `errors` and every result in `results`. A
 * pipeline under `.nothrow()` never counts as a failure. The list cannot be an async generator, because that would run
 * each pipeline as it yields it.
 *
 * After a failure, it returns when the other jobs have been stopped and have cleaned up.
 *
 * @example
 * ```ts
 * import { cmd, parallel } from "pipewright";
 *
 * const [year, system] = await parallel([cmd("date", "+%Y"), cmd("uname")], { concurrency: 2 });
 * console.log(year.stdout, system.stdout);
 * ```
 */
export function parallel<const Jobs extends Iterable<Job | Service>>(
  jobs: Jobs,
  options?: ParallelOptions,
): Promise<ResultsOf<Jobs>>;
/**
 * Runs one job for each item, named by the item, and gives their values in order.
 *
 * @example
 * ```ts
 * import { cmd, glob, parallel } from "pipewright";
 *
 * await parallel(await glob("src/*.js").files(), (file) => cmd("node", "--check", file), { progress: true });
 * ```
 */
export function parallel<Item, Value>(
  items: Iterable<Item> & object,
  job: (item: Item, context: JobContext) => Value,
  options?: ParallelOptions,
): Promise<Started<Awaited<Value>>[]>;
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
export function parallel<const Jobs extends object & NamedJobs<Jobs>, Known = Jobs>(
  jobs: Jobs & WithContext<Known>,
  options?: ParallelOptions,
): Promise<NamedResults<Jobs>>;
export async function parallel(jobs: object, second?: unknown, third?: ParallelOptions): Promise<unknown> {
  const site = deepCallSite();
  const forItem =
    typeof second === "function" ? (second as (item: unknown, context: JobContext) => unknown) : undefined;
  const given = forItem ? third : (second as ParallelOptions | undefined);
  const options = checkParallelOptions(given === undefined ? {} : given);
  const isList = typeof jobs === "object" && jobs !== null && Symbol.iterator in jobs;
  if (forItem && !isList) refuse("parallel()", jobs, "an array or a plain generator of the items for the function");
  if (!isList && (!isRecord(jobs) || descriptionOf(jobs) || jobs instanceof Service || Symbol.asyncIterator in jobs)) {
    refuse(
      "parallel()",
      jobs,
      "an array or a plain generator of pipelines (an async one would run each as it yields it), or jobs by name",
    );
  }
  const { JobGraph, JobList, readJobs, runJobs } = scheduler();
  const named = isList ? undefined : readJobs("parallel()", "job", jobs as Record<string, unknown>);
  if (options.watch && !named?.some(({ watch }) => watch.length > 0))
    throw new TypeError(
      'parallel(): { watch: true } needs jobs by name, one of them with globs, as in inputs: ["src/**"].',
    );
  const source = named
    ? new JobGraph(named, { watches: options.watch })
    : new JobList(jobs as Iterable<unknown>, forItem);
  const results = await runJobs(source, options, site);
  return named ? Object.fromEntries(named.map(({ key, index }) => [key, results[index]])) : results;
}

function checkParallelOptions(options: ParallelOptions): BatchOptions {
  const { concurrency = availableParallelism(), ...flags } = checkOptions("parallel()", options, [
    "concurrency",
    "failFast",
    "progress",
    "watch",
    "force",
    "ignoreEnv",
  ]);
  if (concurrency !== Number.POSITIVE_INFINITY) checkInteger("parallel() concurrency", concurrency, 1);
  const watch = checkFlag("parallel() watch", flags.watch);
  if (watch && flags.failFast)
    refuse(
      "parallel() failFast",
      flags.failFast,
      "no such option while watching, where a failure waits for the next change",
    );
  return {
    concurrency,
    failFast: checkFlag("parallel() failFast", flags.failFast, !watch),
    progress: checkFlag("parallel() progress", flags.progress),
    watch,
    force: checkFlag("parallel() force", flags.force),
    ignoreEnv: flags.ignoreEnv && scheduler().toNames("parallel() ignoreEnv", flags.ignoreEnv),
  };
}
