import { lazy } from "../base/lazy.js";
import { refuse } from "../base/options.js";
import type { Path } from "../builder/arguments.js";
import { toPath } from "../builder/arguments.js";
import { descriptionOf, wholePlan } from "../builder/description.js";
import type { Pipeline } from "../builder/pipeline.js";
import type { Labels } from "../result/result.js";

const splitting = lazy<typeof import("#batches")>(() => require("#batches"));

/**
 * Gives the fewest commands that fit this system's limits together with their environment,
 * in order. No files give no commands. It cannot know of a program that passes its arguments on through a shell, as
 * `npx` does; use `.localBin()` for those.
 *
 * @example
 * ```ts
 * import { batches, cmd, glob, parallel } from "pipewright";
 *
 * const results = await parallel(batches(cmd("wc", "-l"), await glob("src/*.js").files()));
 * console.log(results.length); // 1
 * ```
 */
export function batches<Names extends Labels>(command: Pipeline<Names>, files: Iterable<Path>): Pipeline<Names>[] {
  const description = descriptionOf(command);
  const plan = description && wholePlan(description);
  if (plan?.kind !== "command" || plan.fork)
    refuse("batches()", command, 'a single command, such as cmd("eslint", "--fix")');
  if (typeof files !== "object" || typeof files?.[Symbol.iterator] !== "function")
    refuse("batches() files", files, "an array of paths, such as await glob(pattern).files()");
  const paths = [...files].map((file, index) => toPath(`batches(): file ${index + 1}`, file));
  return splitting()
    .splitArguments(plan, paths)
    .map((batch) => (command as Pipeline).args(batch) as Pipeline<Names>);
}
