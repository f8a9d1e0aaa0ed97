import { show } from "../../base/show.js";
import type { Fate } from "../../display/activity.js";
import { PipelineError } from "../../result/error.js";
import { currentRenderer, display, isVerbose } from "../../run/state/display.js";
import { belongingTo, currentBelonging } from "../../run/state/run-group.js";
import { admission } from "../../run/supervise/active-runs.js";
import { interruption } from "../../run/supervise/unwinding.js";
import { tracing } from "../../run/tracing.js";
import type { Job } from "../jobs.js";
import { checkUsage, newUsage } from "../usage.js";
import { noteFailure, noteSuccess, noteTolerated } from "./failures.js";
import { jobContext } from "./job-context.js";
import { endingOf, fateOf, runOf } from "./pipeline-job.js";

export async function runStep(title: string, job: Job): Promise<unknown> {
  const refusal = admission();
  if (refusal) await refusal;
  const outer = currentBelonging();
  const signal = outer.signal ?? interruption().signal;
  outer.activity?.suggestName(title);
  const [activity, renderer] = [new (display().Activity)(title, outer.activity), currentRenderer()];
  if (isVerbose()) activity.prefix = display().label(title);
  const traceFile = process.env.PIPEWRIGHT_TRACE;
  const endSpan = traceFile ? tracing().startSpan(traceFile, activity) : undefined;
  const usage = newUsage();
  let fate: Fate = "ok";
  let tolerated: PipelineError | undefined;
  renderer.started(activity);
  try {
    if (typeof job === "function") {
      const value = await belongingTo(
        { ...outer, activity, usage },
        async () => await job(jobContext(signal, activity)),
      );
      checkUsage(usage, () => `The step ${show(title)}`);
      return value;
    }
    const ending = await belongingTo({ ...outer, activity }, () => endingOf(runOf(job)));
    if (ending.error) throw ending.error;
    ({ fate, tolerated } = ending);
    return ending.result;
  } catch (error) {
    fate = error instanceof PipelineError ? fateOf(error.result) : signal.aborted ? "stopped" : "failed";
    if (fate === "failed") noteFailure(error, title, activity);
    throw error;
  } finally {
    if (fate === "ok") noteSuccess();
    renderer.ended(activity, fate);
    if (tolerated) noteTolerated(tolerated, activity);
    endSpan?.(fate);
  }
}
