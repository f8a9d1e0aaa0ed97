// A task shows the stdout of the pipeline that its function returns, and not that of one which the function awaits.

import type { CallSite } from "../../base/call-site.js";
import { traceOf } from "../../base/call-site.js";
import type { Activity } from "../../display/activity.js";
import type { Result } from "../../result/result.js";
import { unechoed } from "../../run/report.js";
import type { ReturnWatch } from "../../run/state/caller-context.js";
import { display } from "../../run/state/display.js";
import type { Origin } from "../../run/state/lifetime.js";
import { pipelineSiteOf } from "../within.js";

const TASK_FRAME = "pipewright task";

/** Those of `callSite` and of the getter for `then` come first. */
const OWN_FRAMES = 2;

const isSameFunction = (one: NodeJS.CallSite, other: NodeJS.CallSite): boolean =>
  one.getFileName() === other.getFileName() &&
  one.getEnclosingLineNumber() === other.getEnclosingLineNumber() &&
  one.getEnclosingColumnNumber() === other.getEnclosingColumnNumber();

export class Returned implements ReturnWatch {
  /** Where the pipeline was built that the function has returned at once. */
  #site: CallSite | undefined;

  async "pipewright task"<Context>(job: (context: Context) => unknown, context: Context): Promise<unknown> {
    const value = job(context);
    this.#site = pipelineSiteOf(value);
    return await value;
  }

  /** An async function hands its pipeline over by reading `then`, as `await` does. But it is then no longer waiting. */
  isReturned({ site, built, receiver, waiters }: Origin): boolean | undefined {
    // The script has called `then` itself, with a function that reads the result.
    if (typeof receiver !== "function" || receiver.name !== "" || !String(receiver).includes("[native code]"))
      return false;
    if (this.#site) return built === this.#site;
    // Node's own loop over the microtasks may stand between a function and those that await it.
    const frames = traceOf(site).frames?.filter((frame) => !frame.getFileName()?.startsWith("node:"));
    const [own, caller] = frames?.slice(OWN_FRAMES) ?? [];
    if (!own || !caller?.getFunctionName()?.endsWith(TASK_FRAME)) return false;
    return waiters && traceOf(waiters).frames?.every((frame) => !isSameFunction(frame, own));
  }
}

/** Where it could not be told beforehand, as behind a helper, the stdout of a result that is returned is shown at the end. */
export async function showIfHidden(value: unknown, activity: Activity | undefined): Promise<void> {
  if (!activity?.echo || !unechoed.delete(value as object) || (value as Result).stdoutBytes.length === 0) return;
  const sink = display().echoSink("stdout", activity.echo.prefix, true);
  await sink.write(Buffer.from(`${value}\n`));
  await sink.end();
}
