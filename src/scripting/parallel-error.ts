import { nameErrors } from "../base/errors.js";
import { mask } from "../base/masker.js";
import { printable } from "../base/printable.js";
import { inert, messageOf, shorten } from "../base/show.js";
import { PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";

/** @internal */
export const MOST_SHOWN = 20;

/** How many lines all failures have between them, and the fewest that one is cut to. */
const [SCREEN_LINES, FEWEST_LINES] = [32, 6];

/** How the jobs of one call went. */
export interface BatchOutcome {
  readonly results: unknown[];
  readonly failures: JobFailure[];
  started: number;
  readonly stopped: string[];
  readonly skipped: string[];
}

/** What an error was made of, so that one around it can show each failure once. */
const outcomes = new WeakMap<object, BatchOutcome>();

export interface JobFailure {
  readonly index: number;
  readonly name: string | undefined;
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

  /** The names of the jobs that were stopped because another failed. */
  declare readonly stopped: readonly string[];
  /** The names of the jobs that never started, if the jobs were given by name. */
  declare readonly skipped: readonly string[];

  /** @internal */
  constructor(outcome: BatchOutcome) {
    const { failures, results, stopped, skipped } = outcome;
    super(
      failures.map(({ error }) => error),
      wording(outcome),
    );
    outcomes.set(this, outcome);
    Object.defineProperties(this, {
      results: { value: results },
      stopped: { value: stopped },
      skipped: { value: skipped },
    });
    const leaves = leafErrors(this);
    const holdsSecret = leaves.map(messageOf).some((text) => mask(text) !== text);
    if (holdsSecret || leaves.every((error) => error instanceof PipelineError && error.cause === undefined))
      hideErrors(this);
  }
}
nameErrors(ParallelError, "ParallelError");

/** @internal What the innermost jobs threw. */
export function leafErrors(error: ParallelError<unknown, unknown>): unknown[] {
  return error.errors.flatMap((each) => (each instanceof ParallelError ? leafErrors(each) : [each]));
}

/** An outcome with those of the calls inside it, whose jobs are named by the path to them. */
function flattened(
  { failures, stopped, skipped }: BatchOutcome,
  path = "",
): Pick<BatchOutcome, "failures" | "stopped" | "skipped"> {
  const all = {
    failures: [] as JobFailure[],
    stopped: stopped.map((name) => path + name),
    skipped: skipped.map((name) => path + name),
  };
  for (const failure of failures) {
    const name = path + (failure.name ?? `${failure.kind} ${failure.index + 1}`);
    const inner = outcomes.get(failure.error as object);
    const found = inner
      ? flattened(inner, `${name} > `)
      : { failures: [{ ...failure, name }], stopped: [], skipped: [] };
    all.failures.push(...found.failures);
    all.stopped = all.stopped.concat(found.stopped);
    all.skipped = all.skipped.concat(found.skipped);
  }
  return all;
}

/** @internal The message, with each failure worded by `textOf`. */
export function reworded(error: ParallelError<unknown, unknown>, textOf: (error: unknown) => string): string {
  return wording(outcomes.get(error) as BatchOutcome, textOf);
}

function wording(outcome: BatchOutcome, textOf = messageOf): string {
  const jobs = outcome.failures.every(({ kind }) => kind === "pipeline") ? "pipelines" : "jobs";
  const others = outcome.stopped.length > 0 ? `, and ${outcome.stopped.length} more stopped` : "";
  const { failures, stopped, skipped } = flattened(outcome);
  const share = Math.max(FEWEST_LINES, Math.floor(SCREEN_LINES / failures.length));
  const listed = (what: string, names: readonly string[]): string[] =>
    names.length > 0 ? [`${what}: ${printable(shorten(names.map((name) => shorten(name, 60)).join(", "), 300))}`] : [];
  const lines = [
    `${outcome.failures.length} of ${outcome.started} started ${jobs} failed${others}`,
    ...failures.slice(0, MOST_SHOWN).flatMap((failure) => describe(failure, textOf(failure.error), share)),
    ...(failures.length > MOST_SHOWN ? [`… and ${failures.length - MOST_SHOWN} more, in .errors`] : []),
    ...listed("stopped", stopped),
    ...listed("skipped", skipped),
  ];
  return inert(mask(lines.join("\n")));
}

/** A function may run many pipelines, so the line that ran the failed one is named. */
function describe({ kind, name = "", error }: JobFailure, text: string, most: number): string[] {
  const lines = `${printable(shorten(name, 200))}: ${mask(text)}`.split("\n");
  const place = kind === "function" && error instanceof PipelineError && /^ {4}at (.+)/m.exec(error.stack ?? "")?.[1];
  const start = Math.ceil(most / 2);
  const kept = lines.length > most ? [...lines.slice(0, start), "     …", ...lines.slice(start + 1 - most)] : lines;
  return place ? [...kept, `  run from ${place}`] : kept;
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
