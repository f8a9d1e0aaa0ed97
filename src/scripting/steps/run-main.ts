import { inspect } from "node:util";
import { deferred, ignore } from "../../base/promise.js";
import { nextTurn, sleep, twoTurns } from "../../base/timer.js";
import { isError } from "../../base/types.js";
import { exitProcess } from "../../engine/owner/exit.js";
import { POLITE } from "../../engine/owner/member.js";
import { owner } from "../../engine/owner/owner.js";
import { ownOutputFlushed } from "../../engine/streams.js";
import { PipelineError } from "../../result/error.js";
import { OutputError } from "../../result/output-error.js";
import { display } from "../../run/state/display.js";
import { admission, countActiveRuns } from "../../run/supervise/active-runs.js";
import { abort, interruption, wasToldByError } from "../../run/supervise/unwinding.js";
import { ExpectError } from "../../session/expect-error.js";
import { ShellSyntaxError } from "../../syntax/source.js";
import type { JobContext } from "../jobs.js";
import { leafErrors, ParallelError } from "../parallel-error.js";

/** A body that was waiting for no run may not notice the signal at all, and is left after this long. */
const NOTICE_TIME = 500;

const isOurs = (error: unknown): boolean =>
  [PipelineError, ParallelError, OutputError, ExpectError, ShellSyntaxError].some((type) => error instanceof type);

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
  let outcome: { readonly value: unknown } | { readonly error: unknown };
  try {
    outcome = { value: await body({ signal }) };
  } catch (error) {
    outcome = { error };
  }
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
  if (!isOurs(outcome.error)) throw outcome.error;
  report(outcome.error);
  await ownOutputFlushed();
  return exitProcess(exitCodeOf(outcome.error));
}

async function untilUnaware(): Promise<void> {
  do await sleep(NOTICE_TIME);
  while (wasToldByError() || countActiveRuns() > 0);
}

function isInterruption(error: unknown): boolean {
  if (error instanceof ParallelError) return error.errors.every(isInterruption);
  return error instanceof PipelineError
    ? error.result.stoppedBy === "abort"
    : isError(error) && error.name === "AbortError";
}

function report(error: unknown): void {
  if (!isError(error) || !isOurs(error)) {
    display().log(`${inspect(error)}\n`);
    return;
  }
  const place = error.stack?.slice(`${error.name}: ${error.message}`.length).split("\n")[1];
  // What the user's own code threw keeps its stack.
  const causes = (error instanceof ParallelError ? leafErrors(error) : [error]).map((each) =>
    isOurs(each) ? (each as Error).cause : each,
  );
  const stacks = causes
    .filter((each) => isError(each) && !isOurs(each) && each.name !== "AbortError")
    .map((each) => `\n${inspect(each)}`);
  display().log(`${["", error.message, ...(place ? [place] : []), ...stacks].join("\n")}\n`);
}

function exitCodeOf(error: unknown): number {
  if (error instanceof ParallelError) return exitCodeOf(error.errors[0]);
  return (error instanceof PipelineError && error.exitCode) || 1;
}
