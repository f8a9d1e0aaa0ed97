import { warn } from "../base/warn.js";
import type { Usage } from "../run/state/caller-context.js";
import { callerContext } from "../run/state/caller-context.js";

/** For a function that is about to be called. */
export function newUsage(): Usage {
  return { outer: callerContext().usage, builtAt: undefined, hasUsed: false };
}

/** Warns if that function, which has returned, built a pipeline and ran none, and is false then. `subject` names it. */
export function checkUsage({ builtAt, hasUsed }: Usage, subject: () => string): boolean {
  if (!builtAt || hasUsed) return true;
  warn("NOT_RUN", `${subject()} built a pipeline and ran none. Await the pipeline, or return it.`, builtAt);
  return false;
}
