import type { CallSite } from "../../base/call-site.js";
import { pointAt } from "../../base/call-site.js";
import { shorten, show } from "../../base/show.js";
import { warn } from "../../base/warn.js";
import { callerContext } from "../../run/state/caller-context.js";
import type { JobContext } from "../jobs.js";
import type { BatchOutcome } from "../parallel-error.js";
import { ParallelError } from "../parallel-error.js";
import type { ReadyService, Service } from "../service.js";
import type { BatchOptions } from "./batch.js";
import { Batch } from "./batch.js";
import { noteFailure, report } from "./failures.js";
import { JobGraph } from "./job-graph.js";
import type { Entry, JobSource } from "./job-source.js";

/** Gives the results by index, or throws a ParallelError. Its failures are in the order of the jobs, or of their coming. */
export async function runJobs(
  source: JobSource,
  options: BatchOptions,
  site: CallSite,
  order: "jobs" | "time" = "jobs",
): Promise<unknown[]> {
  const batch = new Batch(source, { ...options, onLateFailure: ({ error }) => report(error) }, site);
  return batch.work((outcome) => resultsOf(outcome, site, order));
}

function resultsOf(outcome: BatchOutcome, site: CallSite, order: "jobs" | "time"): unknown[] {
  const { failures, results, skipped } = outcome;
  if (order === "jobs") failures.sort((a, b) => a.index - b.index);
  if (failures.length > 0) {
    const error = pointAt(new ParallelError(outcome), site);
    noteFailure(error, undefined, callerContext().activity);
    throw error;
  }
  if (skipped.length > 0) {
    const names = shorten(skipped.map(show).join(", "), 200);
    warn(
      "SKIPPED_JOBS",
      `parallel() skipped ${names}, whose results are undefined: a job that they need failed under .nothrow().`,
      site,
    );
  }
  return results;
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
