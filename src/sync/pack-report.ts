// A Result has getters, methods and fields that are not enumerable, so it travels as its facts and is assembled again.

import { codeOf } from "../base/errno.js";
import type { Masker } from "../base/masker.js";
import { messageOf } from "../base/show.js";
import { isError, isRecord } from "../base/types.js";
import { decodeLeniently } from "../io/encoding.js";
import type { Mark } from "../io/interleave.js";
import type { Encoding } from "../plan/settings.js";
import type { Presentation } from "../result/assemble.js";
import { assembleResult, assembleStage } from "../result/assemble.js";
import type { Blame, OutputReader } from "../result/error.js";
import type { Result, StageResult } from "../result/result.js";
import { rowsOf } from "../result/table.js";
import type { Report } from "../run/report.js";
import { marksOf, outputReader } from "../run/report.js";

export interface PackedError {
  readonly name: string;
  readonly message: string;
  readonly code?: string | undefined;
  /** Set for what the user's own function threw, which stays with the caller under this number. */
  readonly number?: number | undefined;
}

type PackedStage = Omit<StageResult, "nested"> & { readonly nested: readonly PackedStage[] };
type PackedResult = Omit<Result, "stdout" | "stderr" | "output" | "stage" | "toString" | "stages"> & {
  readonly marks: readonly Mark[];
  readonly stages: readonly PackedStage[];
};
export type PackedArgument =
  { readonly result: PackedResult } | { readonly stage: PackedStage } | { readonly plain: unknown };

/** Stages go by their place among all the rows of the result. */
interface PackedBlame extends Omit<Blame, "result" | "stage" | "shown" | "mask" | "readOutput"> {
  readonly stage: number;
  readonly shown: { readonly stdout: boolean; readonly stderr: readonly number[] };
}

export interface PackedReport {
  readonly result: PackedResult;
  readonly blame: PackedBlame | undefined;
  readonly defect: PackedBlame | undefined;
}

export function packError(error: unknown): PackedError {
  const { name = "Error", number } = (isError(error) ? error : {}) as Partial<PackedError>;
  return { name, message: messageOf(error), code: codeOf(error), number };
}

export function errorFrom({ name, message, code, number }: PackedError): Error {
  return Object.assign(
    new (name === "TypeError" ? TypeError : Error)(message),
    code && { code },
    number !== undefined && { number },
  );
}

/** A view would be sent with all of the memory that it looks at. */
const exactly = (bytes: Buffer): Buffer =>
  bytes.length === bytes.buffer.byteLength ? bytes : (new Uint8Array(bytes) as Buffer);
const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

function packStage(stage: StageResult): PackedStage {
  const status =
    stage.status.kind === "threw" ? { kind: stage.status.kind, error: packError(stage.status.error) } : stage.status;
  return { ...stage, status, stderrBytes: exactly(stage.stderrBytes), nested: stage.nested.map(packStage) };
}

function packResult(result: Result): PackedResult {
  // Reading `stdout` would decode it.
  const facts = Object.fromEntries(
    Object.keys(result).flatMap((key) => (key === "stdout" ? [] : [[key, result[key as keyof Result]]])),
  );
  return {
    ...(facts as PackedResult),
    ...("error" in result && { error: packError(result.error) }),
    marks: marksOf.get(result) ?? [],
    stdoutBytes: exactly(result.stdoutBytes),
    stages: result.stages.map(packStage),
  };
}

/** What a hook or callback is called with. */
export function packArgument(argument: unknown): PackedArgument {
  if (isRecord(argument) && "stages" in argument) return { result: packResult(argument as unknown as Result) };
  return isRecord(argument) && "nested" in argument
    ? { stage: packStage(argument as unknown as StageResult) }
    : { plain: argument };
}

export function packReport({ result, blame, defect }: Report): PackedReport {
  const stages = rowsOf(result.stages).map(({ stage }) => stage);
  const packBlame = ({
    stage,
    stopCause,
    stdoutEnds,
    stdoutIsData,
    isInStep,
    hidesArguments,
    shown,
  }: Blame): PackedBlame => ({
    stage: stages.indexOf(stage),
    stopCause: stopCause?.cause === undefined ? stopCause : { ...stopCause, cause: packError(stopCause.cause) },
    stdoutEnds,
    stdoutIsData,
    isInStep,
    hidesArguments,
    shown: { stdout: shown.stdout, stderr: shown.stderr.map((each) => stages.indexOf(each)) },
  });
  return { result: packResult(result), blame: blame && packBlame(blame), defect: defect && packBlame(defect) };
}

/** Assembles in the caller's thread what the helper has packed. */
export class Unpacker {
  /** What the user's functions have thrown. */
  readonly thrown: unknown[] = [];
  readonly #presentation: Presentation;
  readonly #outputReader: (marks: readonly Mark[]) => OutputReader;

  constructor(encoding: Encoding, masker: Masker) {
    this.#presentation = { decode: (bytes) => decodeLeniently(bytes, encoding), mask: masker.mask };
    this.#outputReader = (marks) => outputReader(marks, encoding, masker);
  }

  error(packed: unknown): unknown {
    const { number } = packed as PackedError;
    return number === undefined ? errorFrom(packed as PackedError) : this.thrown[number];
  }

  #stage(packed: PackedStage): StageResult {
    const status =
      packed.status.kind === "threw" ? { ...packed.status, error: this.error(packed.status.error) } : packed.status;
    const nested = packed.nested.map((each) => this.#stage(each));
    return assembleStage(
      { ...packed, status, nested, stderrBytes: asBuffer(packed.stderrBytes) },
      { ...this.#presentation, decode: () => packed.stderr },
    );
  }

  #result({ marks, ...packed }: PackedResult): Result {
    const stages = packed.stages.map((each) => this.#stage(each));
    const error = "error" in packed && { error: this.error(packed.error) };
    return assembleResult(
      { ...packed, ...error, stages, stdoutBytes: asBuffer(packed.stdoutBytes) },
      this.#presentation,
      this.#outputReader(marks),
    );
  }

  argument(packed: PackedArgument): unknown {
    return "result" in packed
      ? this.#result(packed.result)
      : "stage" in packed
        ? this.#stage(packed.stage)
        : packed.plain;
  }

  report(packed: PackedReport): Report {
    const result = this.#result(packed.result);
    const stageAt = (index: number): StageResult => rowsOf(result.stages)[index]?.stage as StageResult;
    const blameOf = ({ stage, stopCause, shown, ...facts }: PackedBlame): Blame => ({
      ...facts,
      result,
      stage: stageAt(stage),
      stopCause: stopCause?.cause === undefined ? stopCause : { ...stopCause, cause: this.error(stopCause.cause) },
      readOutput: this.#outputReader(packed.result.marks),
      shown: { stdout: shown.stdout, stderr: shown.stderr.map(stageAt) },
      mask: this.#presentation.mask,
    });
    return { result, blame: packed.blame && blameOf(packed.blame), defect: packed.defect && blameOf(packed.defect) };
  }
}
