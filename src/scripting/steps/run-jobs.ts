import type { CallSite } from "../../base/call-site.js";
import { pointAt } from "../../base/call-site.js";
import { shorten, show } from "../../base/show.js";
import { warn } from "../../base/warn.js";
import { currentBelonging } from "../../run/state/run-group.js";
import type { JobContext } from "../jobs.js";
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
  const batch = new Batch(source, { ...options, onLateFailure: ({ error }) => report(error) });
  await batch.work();
  const { failures, results, skipped } = batch.outcome;
  if (order === "jobs") failures.sort((a, b) => a.index - b.index);
  if (failures.length > 0) {
    const error = pointAt(new ParallelError(batch.outcome), site);
    noteFailure(error, undefined, currentBelonging().activity);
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
): Promise<unknown> {
  const needed: Entry = { index: 0, work: service, needs: [], watch: [] };
  const call = ({ signal }: JobContext): unknown => body({ ...(batch.outcome.results[0] as ReadyService), signal });
  const user: Entry = { index: 1, key: "use()", work: call, needs: [needed], watch: [] };
  const batch: Batch = new Batch(new JobGraph([needed, user]), {
    concurrency: 1,
    failFast: true,
    progress: false,
    watch: false,
  });
  await batch.work();
  const [failure] = batch.outcome.failures;
  if (failure) throw failure.error;
  return batch.outcome.results[1];
}
