import type { Fate } from "../../display/activity.js";
import { owner } from "../../engine/owner/owner.js";
import { PipelineError } from "../../result/error.js";
import type { Result } from "../../result/result.js";
import { display } from "../../run/state/display.js";
import { belongingTo, currentBelonging } from "../../run/state/run-group.js";
import { admission } from "../../run/supervise/active-runs.js";
import { interruption } from "../../run/supervise/unwinding.js";
import { tracing } from "../../run/tracing.js";
import type { Job } from "../jobs.js";

export function fateOf(result: Result): Fate {
  const wasStopped = result.stoppedBy === "stop" || (result.stoppedBy === "abort" && owner().state.kind !== "running");
  return result.ok ? "ok" : wasStopped ? "stopped" : "failed";
}

export async function runStep(title: string, job: Job): Promise<unknown> {
  const refusal = admission();
  if (refusal) await refusal;
  const outer = currentBelonging();
  const signal = outer.signal ?? interruption().signal;
  outer.activity?.suggestName(() => title);
  const [activity, renderer] = [new (display().Activity)(title, outer.activity), display().renderer()];
  const traceFile = process.env.PIPEWRIGHT_TRACE;
  const endSpan = traceFile ? tracing().startSpan(traceFile, activity) : undefined;
  let fate: Fate = "ok";
  renderer.started(activity);
  try {
    const value = await belongingTo(
      { ...outer, activity },
      async () => await (typeof job === "function" ? job({ signal }) : job),
    );
    if (typeof job !== "function") fate = fateOf(value as Result);
    return value;
  } catch (error) {
    fate = error instanceof PipelineError ? fateOf(error.result) : signal.aborted ? "stopped" : "failed";
    throw error;
  } finally {
    renderer.ended(activity, fate);
    endSpan?.(fate);
  }
}
