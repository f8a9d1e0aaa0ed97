import { nameErrors } from "../base/errors.js";
import { messageOf } from "../base/show.js";
import { PipelineError } from "../result/error.js";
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
    const shown = failures.slice(0, MOST_SHOWN).map(describe);
    const more = failures.length > MOST_SHOWN ? [`… and ${failures.length - MOST_SHOWN} more, in .errors`] : [];
    super(
      failures.map(({ error }) => error),
      [headline, ...shown, ...more].join("\n"),
    );
    Object.defineProperty(this, "results", { value: results });
    if (failures.every(({ error }) => error instanceof PipelineError && error.cause === undefined)) hideErrors(this);
  }
}
nameErrors(ParallelError, "ParallelError");

/** A function may run many pipelines, so the line that ran the failed one is named. */
function describe({ kind, index, error }: JobFailure): string {
  const text = `${kind} ${index + 1}: ${messageOf(error)}`;
  const place = kind === "function" && error instanceof PipelineError && /^ {4}at (.+)/m.exec(error.stack ?? "")?.[1];
  return place ? `${text}\n  run from ${place}` : text;
}

/** Node would print `errors` under a message that already says it all. It leaves out what is behind a getter. */
function hideErrors(error: AggregateError): void {
  let { errors } = error;
  Object.defineProperty(error, "errors", {
    get: () => errors,
    set(value: unknown[]) {
      errors = value;
    },
  });
}
