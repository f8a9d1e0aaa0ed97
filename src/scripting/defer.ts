import { callSite } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import type { Pipeline } from "../builder/pipeline.js";
import { noteUsed } from "../run/state/caller-context.js";
import { checkJob } from "./jobs.js";
import { steps } from "./load-steps.js";

/** What naming and wiring a deferred pipeline takes. The package's files may be gone by the time that it runs. */
const loadForCleanUp = lazy((): unknown => [require("#render"), require("#redirect")]);

/**
 * Runs a pipeline or a function when the innermost body ends, however it ends: that of `main`, a step, a job or a task.
 * What was deferred last runs first. A failure fails a body that had succeeded, and is otherwise shown.
 *
 * After `process.exit()` or an uncaught error there is no event loop. Pipelines and plain functions still run then, and
 * an async function draws a warning.
 *
 * @example
 * ```ts
 * import { cmd, defer, main } from "pipewright";
 *
 * await main(async () => {
 *   await cmd("git", "switch", "-qc", "trial");
 *   defer(cmd("git", "switch", "-q", "-"));
 * });
 * ```
 */
export function defer(job: Pipeline | (() => unknown)): void {
  loadForCleanUp();
  steps().deferJob(checkJob("defer()", job) as typeof job, callSite());
  if (typeof job !== "function") noteUsed();
}

/**
 * Makes a folder that only you can read, and gives its path. It is removed, with all in it, when the innermost body ends.
 *
 * @example
 * ```ts
 * import { cmd, main, tempDir } from "pipewright";
 *
 * await main(() => cmd("cp", "-r", "src", tempDir()));
 * ```
 */
export function tempDir(): string {
  return steps().makeTempDir(callSite());
}
