import type { CallSite } from "../../base/call-site.js";
import { owner } from "../../engine/owner/owner.js";
import type { Lifetime } from "../../run/state/lifetime.js";
import { stopScript } from "../../run/supervise/script.js";
import { Body } from "../bodies/body.js";
import { exitCodeOf } from "../exit-code.js";
import type { JobContext } from "../jobs.js";
import { isOurs, listenForEnd, report } from "./failures.js";
import { jobContext } from "./job-context.js";

const isInBody = ({ parent }: Lifetime): boolean => parent?.parent !== undefined && (parent.isOpen || isInBody(parent));

export async function runMain(code: (context: JobContext) => unknown, site: CallSite): Promise<unknown> {
  const body = new Body({ name: () => "main()", code, site });
  try {
    return await body.call(() => code(jobContext(body, undefined)));
  } catch (error) {
    listenForEnd();
    // Only the outermost body ends the process.
    if (!isOurs(error) || isInBody(body)) throw error;
    return exitWith(error);
  }
}

/** Ends the script for an error, once all that is still running has cleaned up. */
export async function exitWith(error: unknown): Promise<never> {
  report(error);
  await stopScript("the script has failed");
  return owner().exit(exitCodeOf(error));
}
