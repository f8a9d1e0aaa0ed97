// A step or a job that is one pipeline.
import type { Description } from "../../builder/description.js";
import { descriptionOf, wholePlan } from "../../builder/description.js";
import type { Pipeline } from "../../builder/pipeline.js";
import type { Fate } from "../../display/activity.js";
import { PipelineError } from "../../result/error.js";
import type { Result } from "../../result/result.js";
import { Run } from "../../run/run.js";
import { StdoutSink } from "../../run/state/stdout-sink.js";

export interface PipelineEnding {
  readonly result: Result;
  readonly fate: Fate;
  readonly error?: PipelineError;
  /** What it would have thrown but for `.nothrow()`, if it is shown in a row. */
  readonly tolerated?: PipelineError;
}

export function runOf(pipeline: Pipeline): Run {
  const description = descriptionOf(pipeline) as Description;
  // Where it was built says nothing: it is the work of its step or job.
  return Object.assign(new Run(wholePlan(description), description.site, new StdoutSink(false)), { origin: undefined });
}

export async function endingOf(run: Run): Promise<PipelineEnding> {
  const { result, blame } = await run.start();
  const fate = result.ok ? "ok" : run.context.isHalted ? "stopped" : "failed";
  if (blame) return { result, fate, error: run.error(blame) };
  const isTolerated = fate === "failed" && run.context.activity;
  return { result, fate, ...(isTolerated && { tolerated: new PipelineError(run.blameAnyway(undefined)) }) };
}
