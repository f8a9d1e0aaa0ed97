import { lazy } from "../../base/lazy.js";
import { ignore } from "../../base/promise.js";
import type { Renderer } from "../../display/activity.js";
import { currentInterceptor } from "./interceptor.js";

export const display: () => typeof import("#display") = lazy(() => require("#display"));

export function isVerbose(): boolean {
  return !["", "0", "false"].includes(process.env.PIPEWRIGHT_VERBOSE ?? "");
}

const SILENT: Renderer = { started: ignore, ended: ignore, batchStarted: ignore, batchEnded: ignore };

/** What shows the steps and jobs that start now. */
export function currentRenderer(): Renderer {
  return currentInterceptor()?.isQuiet && !isVerbose() ? SILENT : display().renderer();
}
