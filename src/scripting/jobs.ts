import { refuse } from "../base/options.js";
import { ignore } from "../base/promise.js";
import { isPromise } from "../base/types.js";
import { descriptionOf } from "../builder/description.js";
import type { LabelsOf, Pipeline } from "../builder/pipeline.js";
import type { Result } from "../result/result.js";
import type { ReadyService } from "./service.js";
import { Service } from "./service.js";

/** A result whose type TypeScript cannot work out, because its job's function takes a context itself. */
// biome-ignore lint/suspicious/noExplicitAny: `unknown` would ask for a cast in every script that passes a result on.
export type Untyped = any;

/** What a function is given by {@link parallel}, {@link tasks}, {@link step} and {@link main}. */
export interface JobContext<Needs = Readonly<Record<string, Untyped>>, Options = Readonly<Record<string, Untyped>>> {
  /**
   * Aborts when another job has failed, or when a signal ends a script under `main`. Pipelines are stopped without it;
   * pass it to `fetch` and the like.
   */
  readonly signal: AbortSignal;
  /** The results of the jobs that this one needs, by name. */
  readonly needs: Needs;
  /** What follows `--` on the command line of {@link tasks}, for a task that was named or is in a named group. */
  readonly args: readonly string[];
  /** The values of the script's own flags, under {@link tasks}. */
  readonly options: Options;
  /** While watching, the files whose change has caused this run, from the jobs' directory. It is empty the first time. */
  readonly changed: readonly string[];
  /** Sets what its row says, in place of the last line of output. `""` goes back to that. */
  readonly status: (text: string) => void;
  /** Draws a bar in its row. */
  readonly progress: (done: number, total: number) => void;
}

/** A pipeline, or a function that may run any number of them. */
export type Job = Pipeline | ((context: JobContext) => unknown);

/** What a job gives: a pipeline's result, or a function's value. */
export type JobResult<Each> = Each extends (context: never) => infer Value ? Awaited<Value> : Result<LabelsOf<Each>>;

/** The same in {@link parallel}, where a job may be a service, or a function that gives one. */
export type WorkResult<Each> = Each extends Service ? ReadyService : Started<JobResult<Each>>;

/** A service as it is once it is ready; anything else as it is. */
export type Started<Value> = 0 extends 1 & Value ? Value : Value extends Service ? ReadyService : Value;

/** @internal */
export function checkJob(where: string, job: unknown): Job {
  if (typeof job === "function" || descriptionOf(job)) return job as Job;
  if (job instanceof Service)
    throw new TypeError(`${where}: a service does not end. Call its .use(), or give it to parallel().`);
  // Its failure would be a second error for one slip.
  if (isPromise(job)) job.catch(ignore);
  return refuse(where, job, "a pipeline that has not been awaited or run, or a function");
}

/** @internal */
export function checkWork(where: string, work: unknown): Job | Service {
  return work instanceof Service ? work : checkJob(where, work);
}
