import type { CallSite } from "../../base/call-site.js";
import { show } from "../../base/show.js";
import { callerContext } from "../../run/state/caller-context.js";
import { currentRenderer, display, isVerbose } from "../../run/state/display.js";
import { tracing } from "../../run/tracing.js";
import { Body } from "../bodies/body.js";
import type { Job } from "../jobs.js";
import { isCleanExit } from "../script-error.js";
import { checkUsage, newUsage } from "../usage.js";
import { noteFailure, noteSuccess, noteTolerated } from "./failures.js";
import { jobContext } from "./job-context.js";
import type { PipelineEnding } from "./pipeline-job.js";
import { endingOf, runOf } from "./pipeline-job.js";

export async function runStep(title: string, job: Job, site: CallSite): Promise<unknown> {
  const isFunction = typeof job === "function";
  const body = new Body({ name: () => `the step ${show(title)}`, code: isFunction ? job : undefined, site });
  const refusal = body.admission();
  if (refusal) await refusal;
  const outer = callerContext().activity;
  outer?.suggestName(title);
  const [activity, renderer] = [new (display().Activity)(title, outer), currentRenderer()];
  if (isVerbose()) activity.echo = display().verboseEcho(display().label(title));
  const traceFile = process.env.PIPEWRIGHT_TRACE;
  const endSpan = traceFile ? tracing().startSpan(traceFile, activity) : undefined;
  const usage = newUsage();
  let ending: PipelineEnding | undefined;
  const work = isFunction
    ? () => job(jobContext(body, activity))
    : async () => {
        ending = await endingOf(runOf(job));
        if (ending.error) throw ending.error;
        return ending.result;
      };
  renderer.started(activity);
  const outcome = await body.run(work, { activity, usage });
  const fate = outcome.fate === "ok" ? (ending?.fate ?? "ok") : outcome.fate;
  if (outcome.fate === "failed") noteFailure(outcome.error, title, activity);
  if (fate === "ok") {
    checkUsage(usage, () => `The step ${show(title)}`);
    noteSuccess();
  }
  renderer.ended(activity, outcome.fate === "failed" && isCleanExit(outcome.error) ? "ok" : fate);
  if (ending?.tolerated) noteTolerated(ending.tolerated, activity);
  endSpan?.(fate);
  return body.deliver(outcome);
}
