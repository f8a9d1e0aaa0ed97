import type { Pipeline } from "../builder/pipeline.js";
import type { StageFunction } from "../builder/transforms.js";
import { checkLaw } from "./check-law.js";
import type { LawOptions } from "./law-options.js";

/** One side of a law: a pipeline, or a function that is a stage. */
export type LawSide = Pipeline | StageFunction;

/** Checks that `a` and `b` give the same stdout, and succeed or fail together, on any input. */
export function assertEquivalent(a: LawSide, b: LawSide, options: LawOptions = {}): Promise<void> {
  return checkLaw(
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
export function assertRoundTrip(encode: LawSide, decode: LawSide, options: LawOptions = {}): Promise<void> {
  return checkLaw(
    { where: "assertRoundTrip()", breach: "The round trip changes its input", left: [encode, decode], right: [] },
    options,
  );
}

/** Checks that `p | p` does the same as `p`. */
export function assertIdempotent(p: LawSide, options: LawOptions = {}): Promise<void> {
  return checkLaw(
    { where: "assertIdempotent()", breach: "The pipeline is not idempotent", left: [p], right: [p, p] },
    options,
  );
}

/** Checks that `a | b` does the same as `b | a`. */
export function assertCommutes(a: LawSide, b: LawSide, options: LawOptions = {}): Promise<void> {
  return checkLaw(
    { where: "assertCommutes()", breach: "The pipelines do not commute", left: [a, b], right: [b, a] },
    options,
  );
}
