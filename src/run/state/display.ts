import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { mask } from "../../base/masker.js";
import { ignore } from "../../base/promise.js";
import type { Renderer } from "../../display/activity.js";
import { callerContext } from "./caller-context.js";
import { currentInterceptor } from "./interceptor.js";

export const display: () => typeof import("#display") = lazy(() => require("#display"));

/** Shows whole lines that tell of a failure or a stop, even if the package's files are gone by now. */
export function tell(lines: string): void {
  const shown = orElse(undefined, display);
  if (shown) shown.log(lines);
  else process.stderr.write(mask(lines));
}

export function isVerbose(): boolean {
  return !["", "0", "false"].includes(process.env.PIPEWRIGHT_VERBOSE ?? "");
}

export const SILENT: Renderer = {
  started: ignore,
  ended: ignore,
  batchStarted: ignore,
  batchEnded: ignore,
  waiting: ignore,
};

/** What shows the steps and jobs that start now. */
export function currentRenderer(): Renderer {
  const isQuiet = currentInterceptor()?.isQuiet && !isVerbose();
  return isQuiet || callerContext().activity?.isQuiet ? SILENT : display().renderer();
}
