import { nameErrors } from "../base/errors.js";
import { messageOf } from "../base/show.js";
import type { PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";

const MOST_SHOWN = 20;

export interface JobFailure {
  readonly index: number;
  readonly kind: "pipeline" | "function";
  readonly error: unknown;
}

/**
 * Jobs run by {@link parallel} failed. The message shows each failure.
 *
 * @typeParam Failure - What the jobs throw. A function can throw anything.
 * @typeParam Value - What the jobs give.
 */
export class ParallelError<Failure = PipelineError, Value = Result> extends AggregateError {
  /** Every failure, in the order of the jobs. Those that were only stopped because of another are not here. */
  declare readonly errors: Failure[];
  /** What each job that was started gave, in order; `undefined` for a function that did not return. */
  declare readonly results: readonly Value[];

  /** @internal */
  constructor(failures: readonly JobFailure[], results: readonly Value[], stopped: number) {
    const jobs = failures.every(({ kind }) => kind === "pipeline") ? "pipelines" : "jobs";
    const headline = `${failures.length} of ${results.length} started ${jobs} failed${stopped > 0 ? `, and ${stopped} more stopped` : ""}`;
    const shown = failures
      .slice(0, MOST_SHOWN)
      .map(({ kind, index, error }) => `${kind} ${index + 1}: ${messageOf(error)}`);
    const more = failures.length > MOST_SHOWN ? [`… and ${failures.length - MOST_SHOWN} more, in .errors`] : [];
    super(
      failures.map(({ error }) => error),
      [headline, ...shown, ...more].join("\n"),
    );
    Object.defineProperty(this, "results", { value: results });
  }
}
nameErrors(ParallelError, "ParallelError");
