import { deferred, ignore } from "../../base/promise.js";
import { nextTurn, sleep, twoTurns } from "../../base/timer.js";
import { isError } from "../../base/types.js";
import { exitProcess } from "../../engine/owner/exit.js";
import { POLITE } from "../../engine/owner/member.js";
import { owner } from "../../engine/owner/owner.js";
import { ownOutputFlushed } from "../../engine/streams.js";
import { PipelineError } from "../../result/error.js";
import { mainBodies } from "../../run/state/context.js";
import { currentInterceptor } from "../../run/state/interceptor.js";
import { admission, isAnyRunEnding } from "../../run/supervise/active-runs.js";
import { abort, interruption, wasToldByError } from "../../run/supervise/unwinding.js";
import { exitCodeOf } from "../exit-code.js";
import type { JobContext } from "../jobs.js";
import { ParallelError } from "../parallel-error.js";
import { isOurs, report } from "./failures.js";
import { jobContext } from "./job-context.js";

/** A body that was waiting for no run may not notice the signal at all, and is left after this long. */
const NOTICE_TIME = 500;

export async function runMain(body: (context: JobContext) => unknown): Promise<unknown> {
  const refusal = admission();
  if (refusal) await refusal;
  const { signal } = interruption();
  const settled = deferred();
  const membership = owner().join({
    rank: "bodies",
    hasCleanUp: (name) => POLITE.includes(name),
    async cleanUp(name) {
      // The runs that the signal has stopped reject first, each in a turn of its own.
      await nextTurn();
      abort(name);
      await Promise.race([settled.promise, untilUnaware()]);
    },
  });
  membership.hearEarly();
  mainBodies.count++;
  let outcome: { readonly value: unknown } | { readonly error: unknown };
  try {
    outcome = { value: await body(jobContext(signal, undefined)) };
  } catch (error) {
    outcome = { error };
  }
  mainBodies.count--;
  // A signal that ended the last program may still be on its way.
  await twoTurns();
  while (owner().state.kind === "interrupted") await owner().changed;
  if (owner().state.kind !== "running") {
    if ("error" in outcome && !isInterruption(outcome.error)) report(outcome.error);
    await ownOutputFlushed();
    settled.resolve();
    // The script dies of the signal, and nothing after `main` may run.
    return new Promise(ignore);
  }
  membership.leave();
  if ("value" in outcome) return outcome.value;
  if (!isOurs(outcome.error) || currentInterceptor()?.containment?.holdsAll) throw outcome.error;
  report(outcome.error);
  await ownOutputFlushed();
  return exitProcess(exitCodeOf(outcome.error));
}

async function untilUnaware(): Promise<void> {
  do await sleep(NOTICE_TIME);
  while (wasToldByError() || isAnyRunEnding());
}

function isInterruption(error: unknown): boolean {
  if (error instanceof ParallelError) return error.errors.every(isInterruption);
  return error instanceof PipelineError
    ? error.result.stoppedBy === "abort"
    : isError(error) && error.name === "AbortError";
}
