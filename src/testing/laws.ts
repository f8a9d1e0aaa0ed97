import { isUtf8 } from "node:buffer";
import type { Arbitrary, Parameters } from "fast-check";
import { callSite, pointAt } from "../base/call-site.js";
import { checkOptions, refuse } from "../base/options.js";
import { printable, shorten, show } from "../base/show.js";
import { isBytes } from "../base/types.js";
import { type Duration, formatDuration, toMilliseconds } from "../base/units.js";
import { descriptionOf, wholePlan } from "../builder/description.js";
import { Pipeline } from "../builder/pipeline.js";
import { command, pipe } from "../plan/compose.js";
import { maskerFor } from "../plan/contents.js";
import type { Plan } from "../plan/plan.js";
import { PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";
import { arbBytes, arbLines } from "./arbitraries.js";
import { importFastCheck } from "./peer.js";

/** What a law feeds to stdin: text, bytes, or chunks of either. */
export type LawInput = string | Uint8Array | readonly (string | Uint8Array)[];

/** Options of a law: these, and fast-check's own parameters such as `numRuns`, `seed` and `examples`. */
export interface LawOptions extends Omit<Parameters<[LawInput]>, "timeout" | "reporter" | "asyncReporter"> {
  /** What to feed in; {@link arbLines} by default, and {@link arbBytes} for a round trip. */
  readonly input?: Arbitrary<LawInput> | undefined;
  /** The time limit of each run; 10 seconds by default. */
  readonly timeout?: Duration | undefined;
}

const OPTIONS = [
  "input",
  "timeout",
  "numRuns",
  "seed",
  "path",
  "examples",
  "endOnFailure",
  "verbose",
  "unbiased",
  "randomType",
  "logger",
  "maxSkipsPerRun",
  "skipAllAfterTimeLimit",
  "interruptAfterTimeLimit",
  "markInterruptAsFailure",
  "skipEqualValues",
  "ignoreEqualValues",
  "includeErrorInReport",
] as const;

interface Law {
  readonly where: string;
  /** Says what is wrong when the sides differ. */
  readonly breach: string;
  readonly left: readonly unknown[];
  /** No pipelines stand for the input itself. */
  readonly right: readonly unknown[];
}

interface Observation {
  readonly stdout: Buffer;
  readonly result?: Result;
}

/** Checks that `a` and `b` give the same stdout, and succeed or fail together, on any input. */
export function assertEquivalent(a: Pipeline, b: Pipeline, options: LawOptions = {}): Promise<void> {
  return check(
    { where: "assertEquivalent()", breach: "The pipelines are not equivalent", left: [a], right: [b] },
    options,
  );
}

/**
 * Checks that `encode | decode` succeeds and gives any input back unchanged.
 *
 * @example
 * ```ts
 * import { cmd } from "pipewright";
 * import { assertRoundTrip } from "pipewright/testing";
 *
 * await assertRoundTrip(cmd("gzip"), cmd("gzip", "-d"), { numRuns: 20 });
 * ```
 */
export function assertRoundTrip(encode: Pipeline, decode: Pipeline, options: LawOptions = {}): Promise<void> {
  return check(
    { where: "assertRoundTrip()", breach: "The round trip changes its input", left: [encode, decode], right: [] },
    options,
  );
}

/** Checks that `p | p` does the same as `p`. */
export function assertIdempotent(p: Pipeline, options: LawOptions = {}): Promise<void> {
  return check(
    { where: "assertIdempotent()", breach: "The pipeline is not idempotent", left: [p], right: [p, p] },
    options,
  );
}

/** Checks that `a | b` does the same as `b | a`. */
export function assertCommutes(a: Pipeline, b: Pipeline, options: LawOptions = {}): Promise<void> {
  return check(
    { where: "assertCommutes()", breach: "The pipelines do not commute", left: [a, b], right: [b, a] },
    options,
  );
}

async function check({ where, breach, left, right }: Law, options: LawOptions): Promise<void> {
  const site = callSite();
  const fc = await importFastCheck();
  const {
    input = right.length > 0 ? arbLines() : arbBytes(),
    timeout = 10_000,
    ...parameters
  } = checkOptions(where, options, OPTIONS);
  if (typeof input?.generate !== "function")
    refuse(`${where} input`, input, "a fast-check arbitrary, such as arbLines()");
  const limit = toMilliseconds(timeout, `${where} timeout`);
  const sides = [left, right].map((parts) => (parts.length > 0 ? joined(where, parts) : undefined));
  let last: { readonly data: LawInput; readonly seen: Observation[] } | undefined;
  let hopeless: { readonly error: unknown } | undefined;
  const timedOut = (): boolean => last?.seen.some(({ result }) => result?.stoppedBy === "timeout") ?? false;
  const holds = async (data: LawInput): Promise<boolean> => {
    // Shrinking would meet a missing program, or sit out the timeout, at every step; so it is told that all is well.
    if (hopeless || timedOut()) return true;
    const settled = await Promise.allSettled(sides.map((side) => observe(side, data, limit)));
    const seen = settled.flatMap((each) => (each.status === "fulfilled" ? each.value : []));
    for (const each of settled) if (each.status === "rejected") hopeless ??= { error: each.reason };
    const [one, other] = seen;
    const agree =
      one && other && one.stdout.equals(other.stdout) && (one.result?.ok ?? true) === (other.result?.ok ?? true);
    if (agree && !seen.some(({ result }) => result?.stoppedBy === "timeout")) return true;
    last = { data, seen };
    return false;
  };
  const details = await fc.check(fc.asyncProperty(input, holds), parameters);
  if (hopeless) throw hopeless.error;
  if (!details.failed) return;
  if (!last) throw pointAt(new Error(fc.defaultReportMessage(details)), site);
  const bytes = bytesOf(last.data);
  const commands = sides.map((side) => String((side ?? new Pipeline(CAT, undefined)).input(bytes)));
  const lines = [
    `${timedOut() ? `A run timed out after ${formatDuration(limit)}` : breach} (test ${details.numRuns}, shrunk ${details.numShrinks} times).`,
    `  input: ${showBytes(bytes)}`,
    ...last.seen.flatMap((seen, index) => (seen.result ? describe(sides[index], seen) : [])),
    `  replay: { seed: ${details.seed}, path: "${details.counterexamplePath}" }`,
    `  in bash: diff <(${commands[0]}) <(${commands[1]})`,
  ];
  const { mask } = maskerFor(sides.flatMap((side) => descriptionOf(side)?.plan ?? []));
  throw pointAt(new Error(mask(lines.join("\n"))), site);
}

const CAT: Plan = command(["cat"]);

/** The parts as one pipeline with no settings of its own, so that those of the law go around theirs. */
function joined(where: string, parts: readonly unknown[]): Pipeline {
  const plans = parts.map((part) => wholePlan(descriptionOf(part) ?? refuse(where, part, "a pipeline"), [0, 1]));
  return new Pipeline(pipe(plans), undefined);
}

function bytesOf(data: LawInput): Buffer {
  return typeof data === "string" || isBytes(data) ? Buffer.from(data) : Buffer.concat(data.map(bytesOf));
}

async function observe(side: Pipeline | undefined, data: LawInput, timeout: number): Promise<Observation> {
  if (!side) return { stdout: bytesOf(data) };
  try {
    const result = await side.input(data).timeout(timeout);
    return { stdout: result.stdoutBytes, result };
  } catch (error) {
    // Two misspelt programs would fail alike, and so obey every law.
    if (!(error instanceof PipelineError) || error.stage.status.kind === "unstarted") throw error;
    return { stdout: error.result.stdoutBytes, result: error.result };
  }
}

function showBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return show(bytes.toString());
  return `${bytes.length} bytes, hex ${shorten(bytes.subarray(0, 101).toString("hex"), 200)}`;
}

function describe(side: Pipeline | undefined, { stdout, result }: Observation): string[] {
  const stderr = result?.stages.map((stage) => stage.stderr).join("") ?? "";
  const outcome = result?.ok
    ? ""
    : ` and fails with exit code ${result?.exitCode}${stderr && `, saying ${show(stderr)}`}`;
  return [`  ${printable(shorten(String(side), 200))}`, `    gives ${showBytes(stdout)}${outcome}`];
}
