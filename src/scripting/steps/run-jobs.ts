import type { CallSite } from "../../base/call-site.js";
import { pointAt } from "../../base/call-site.js";
import { shorten, show } from "../../base/show.js";
import { warn } from "../../base/warn.js";
import { callerContext } from "../../run/state/caller-context.js";
import { exitCodeOf } from "../exit-code.js";
import type { JobContext } from "../jobs.js";
import type { BatchOutcome } from "../parallel-error.js";
import { ParallelError } from "../parallel-error.js";
import { ScriptError } from "../script-error.js";
import type { ReadyService, Service } from "../service.js";
import type { BatchOptions } from "./batch.js";
import { Batch } from "./batch.js";
import { noteFailure, report } from "./failures.js";
import { JobGraph } from "./job-graph.js";
import type { Entry, JobSource } from "./job-source.js";

function batchOf(source: JobSource, options: BatchOptions, site: CallSite): Batch {
  return new Batch(source, { ...options, onLateFailure: ({ error }) => report(error) }, site);
}

function throwFailures(outcome: BatchOutcome, site: CallSite): void {
  if (outcome.failures.length === 0) return;
  const error = pointAt(new ParallelError(outcome), site);
  noteFailure(error, undefined, callerContext().activity);
  throw error;
}

const listed = (names: readonly (string | undefined)[]): string => shorten(names.map(show).join(", "), 200);

/** Gives the results by index, or throws a ParallelError, whose failures are in the order of the jobs. */
export function runJobs(source: JobSource, options: BatchOptions, site: CallSite): Promise<unknown[]> {
  return batchOf(source, options, site).work((outcome) => {
    outcome.failures.sort((a, b) => a.index - b.index);
    throwFailures(outcome, site);
    const problem = `parallel() skipped ${listed(outcome.skipped)}, whose results are undefined`;
    if (outcome.skipped.length > 0)
      warn("SKIPPED_JOBS", `${problem}: a job that they need failed under .nothrow().`, site);
    return outcome.results;
  });
}

/** `exit(0)` in one task must not pass for the success of those that it has stopped. */
function checkNotCutShort({ failures, stopped, skipped }: BatchOutcome): void {
  const [[first], undone] = [failures, [...stopped, ...skipped]];
  if (!first || undone.length === 0 || failures.some(({ error }) => exitCodeOf(error) !== 0)) return;
  const problem = `The task ${show(first.name)} has ended the script with code 0, so ${listed(undone)} did not succeed`;
  throw new ScriptError(`${problem}. To end only that task, return from its function.`, 1);
}

/** Throws unless every named task has succeeded. The failures are in the order of their coming. */
export function runTaskGraph(graph: JobGraph, options: BatchOptions, site: CallSite): Promise<void> {
  const batch = batchOf(graph, options, site);
  return batch.work((outcome) => {
    checkNotCutShort(outcome);
    throwFailures(outcome, site);
    const names = listed(graph.lost.map(({ key }) => key));
    if (names)
      throw new ScriptError(`${names} did not succeed, because a task failed under .nothrow().`, batch.exitCode || 1);
  });
}

/** A graph of two: the service, and a function that needs it. */
export async function useService(
  service: Service,
  body: (service: ReadyService & Pick<JobContext, "signal">) => unknown,
  site: CallSite,
): Promise<unknown> {
  const needed: Entry = { index: 0, work: service, needs: [], watch: [] };
  const call = ({ signal }: JobContext): unknown => body({ ...(batch.outcome.results[0] as ReadyService), signal });
  const user: Entry = { index: 1, key: "use()", work: call, code: body, needs: [needed], watch: [] };
  const options = { concurrency: 1, failFast: true, progress: false, watch: false };
  const batch: Batch = new Batch(new JobGraph([needed, user]), options, site);
  return batch.work(({ failures: [first, ...later], results }) => {
    for (const { error } of later) report(error);
    if (first) throw first.error;
    return results[1];
  });
}
