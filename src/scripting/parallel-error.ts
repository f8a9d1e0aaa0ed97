import { nameErrors } from "../base/errors.js";
import type { PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";

const MOST_SHOWN = 20;

/** Pipelines run by {@link parallel} failed. The message shows each failure. */
export class ParallelError extends AggregateError {
  /** Every failure, in the order of the pipelines. Those that were only stopped because of another are not here. */
  declare readonly errors: PipelineError[];
  /** The result of each pipeline that was started, in order. */
  declare readonly results: readonly Result[];

  /** @internal */
  constructor(
    failures: readonly (readonly [index: number, error: PipelineError])[],
    results: readonly Result[],
    stopped: number,
  ) {
    const headline = `${failures.length} of ${results.length} started pipelines failed${stopped > 0 ? `, and ${stopped} more stopped` : ""}`;
    const shown = failures.slice(0, MOST_SHOWN).map(([index, { message }]) => `pipeline ${index + 1}: ${message}`);
    const more = failures.length > MOST_SHOWN ? [`… and ${failures.length - MOST_SHOWN} more, in .errors`] : [];
    super(
      failures.map(([, error]) => error),
      [headline, ...shown, ...more].join("\n"),
    );
    Object.defineProperty(this, "results", { value: results });
  }
}
nameErrors(ParallelError, "ParallelError");
