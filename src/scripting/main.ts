import { deepCallSite } from "../base/call-site.js";
import { checkFunction, refuse } from "../base/options.js";
import { show } from "../base/show.js";
import type { Job, JobContext, JobResult } from "./jobs.js";
import { checkJob } from "./jobs.js";
import { steps } from "./load-steps.js";

/**
 * Runs a script's body. If a pipeline fails, its message and your line are printed, with no other stack, and the script
 * exits with its code. Any other error is thrown on. Inside another body, such as that of `withFakes`, it throws.
 *
 * On Ctrl-C, SIGTERM or SIGHUP its runs reject and no more work starts. `finally` blocks and what is deferred still run
 * their programs, and then the script dies of the signal.
 *
 * @example
 * ```ts
 * import { cmd, main, step } from "pipewright";
 *
 * await main(async () => {
 *   await step("Check", cmd("node", "--check", "src/a.js"));
 * });
 * ```
 */
export async function main<Value>(body: (context: JobContext) => Value): Promise<Awaited<Value>> {
  return steps().runMain(checkFunction("main()", body), deepCallSite()) as Promise<Awaited<Value>>;
}

/**
 * Runs a pipeline or a function as a named step of a build, and gives its result or value. On a terminal it has a live
 * row, and in a log a line at its start and its end. Steps nest, and the runs inside belong to the step.
 *
 * When a step fails, the whole output of its run is shown.
 *
 * - This holds for the jobs of `parallel` too, up to 20 of them. What has been echoed is repeated only if it is inside
 *   a fold.
 * - Past 2,000 lines or a million characters, the start and the end are shown. All of it is then in a temporary file
 *   that only you can read, and that is not removed.
 * - It is shown when the error ends the script. If the script catches the error and goes on, nothing is shown. If it
 *   then exits with a code other than 0, the latest failure is.
 * - A step that fails under `.nothrow()` shows up to 10 lines.
 *
 * On GitHub Actions and GitLab, steps fold.
 *
 * - Only the outermost step folds, and only while nothing runs beside it. A script that it runs makes no fold, because
 *   it sees `PIPEWRIGHT_FOLD`. The grouped output of a failed run gets no fold.
 * - The markers go to stderr, so `node build.js > out.json` has none. GitHub's runner keeps no order between the two
 *   streams, so a line of stdout can land just outside its fold. Grouped stdout therefore goes to stderr too, where
 *   Linux shows that it would have gone straight to the runner.
 * - A title or a job's name is always text, never a command.
 * - A program's own `::error` and the like get no prefix from `.echo({ prefix })`, so they work.
 */
export async function step<Work extends Job>(
  title: string,
  // The text is for the compiler's error at `step(title, pipeline.text())`.
  job: Work | "Pass a function, as in () => pipeline.text()",
): Promise<JobResult<Work>> {
  if (typeof title !== "string" || title.trim() === "") refuse("step()", title, 'a title, such as "Install"');
  return steps().runStep(title, checkJob(`step(${show(title)})`, job), deepCallSite()) as Promise<JobResult<Work>>;
}
