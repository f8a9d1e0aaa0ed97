import type { CallSite } from "../../base/call-site.js";
import { ignore } from "../../base/promise.js";
import { warn, whileEnding } from "../../base/warn.js";
import { catchUncaught } from "../../engine/owner/exit.js";
import { owner } from "../../engine/owner/owner.js";
import type { Lifetime } from "../../run/state/lifetime.js";
import { cleanUps } from "../../run/state/lifetime.js";
import { stopScript } from "../../run/supervise/script.js";
import { Body } from "../bodies/body.js";
import { exitCodeOf } from "../exit-code.js";
import type { JobContext } from "../jobs.js";
import { isOurs, maskError, report } from "./failures.js";
import { jobContext } from "./job-context.js";

const isInBody = ({ parent }: Lifetime): boolean => parent?.parent !== undefined && (parent.isOpen || isInBody(parent));

export async function runMain(code: (context: JobContext) => unknown, site: CallSite): Promise<unknown> {
  const body: Body = new Body({ name: () => "main()", code, site, onStop: ({ signal }) => signal && checkPlace() });
  const checkPlace = (): void => {
    if (isInBody(body) || !cleanUps().isBeforeFinally(site)) return;
    warn("SKIPPED_CLEAN_UP", "main() ends the script, so the finally after it does not run. Move it inside.", site);
  };
  // A step that fails before it is awaited fails the script like any other, which then cleans up.
  const release = isInBody(body) ? ignore : catchUncaught((error, isOnlyTaker) => isOnlyTaker && body.failWith(error));
  try {
    return await body.call(() => code(jobContext(body, undefined)));
  } catch (error) {
    maskError(error);
    // Only the outermost body ends the process.
    if (!isOurs(error) || isInBody(body)) throw error;
    whileEnding(checkPlace);
    return await exitWith(error);
  } finally {
    release();
  }
}

/** Ends the script for an error, once all that is still running has cleaned up. */
export async function exitWith(error: unknown): Promise<never> {
  report(error);
  await stopScript("the script has failed");
  return owner().exit(exitCodeOf(error));
}
