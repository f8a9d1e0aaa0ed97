import { refuse } from "../base/options.js";
import { descriptionOf } from "../builder/description.js";
import type { LabelsOf, Pipeline } from "../builder/pipeline.js";
import type { Result } from "../result/result.js";

/** What a function is given by {@link parallel}, {@link step} and {@link main}. */
export interface JobContext {
  /**
   * Aborts when another job has failed, or when a signal ends a script under `main`. Pipelines are stopped without it;
   * pass it to `fetch` and the like.
   */
  readonly signal: AbortSignal;
}

/** A pipeline, or a function that may run any number of them. */
export type Job = Pipeline | ((context: JobContext) => unknown);

/** What a job gives: a pipeline's result, or a function's value. */
export type JobResult<Each> = Each extends (context: JobContext) => infer Value
  ? Awaited<Value>
  : Result<LabelsOf<Each>>;

/** @internal */
export function checkJob(where: string, job: unknown): Job {
  if (typeof job === "function" || descriptionOf(job)) return job as Job;
  return refuse(where, job, "a pipeline that has not been awaited or run, or a function");
}
