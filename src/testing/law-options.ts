import type { Arbitrary, Parameters } from "fast-check";
import type { Duration } from "../base/units.js";

/** What a law feeds to stdin: text, bytes, or chunks of either. */
export type LawInput = string | Uint8Array | readonly (string | Uint8Array)[];

/** What a generated file holds, or a file with a mode of its own, or a symbolic link. */
export type FileEntry =
  | string
  | Uint8Array
  | {
      /** What it holds. */
      readonly content: string | Uint8Array;
      /** Its permissions, such as `0o755`. */
      readonly mode: number;
    }
  | {
      /** Where it leads, which has to be inside the folder. */
      readonly link: string;
    };

/** A folder, as a record from path to content. A path that ends in `/` is an empty folder. */
export type Files = Readonly<Record<string, FileEntry>>;

/** Options of a law: these, and fast-check's own parameters such as `numRuns` and `seed`. */
export interface LawOptions
  extends Omit<Parameters<[LawInput]>, "timeout" | "reporter" | "asyncReporter" | "examples"> {
  /** What to feed in; {@link arbText} by default, and {@link arbBytes} for a round trip. */
  readonly input?: Arbitrary<LawInput> | undefined;
  /** Each side runs in a scratch folder of its own with these files, and has to leave the same tree. */
  readonly files?: Arbitrary<Files> | undefined;
  /** Added to the first command of each side, which then runs in a scratch folder too. */
  readonly args?: Arbitrary<readonly string[]> | undefined;
  /** Cases to try first. */
  readonly examples?: [input: LawInput, files?: Files, args?: readonly string[]][] | undefined;
  /** The time limit of each run; 10 seconds by default. */
  readonly timeout?: Duration | undefined;
  /** How many cases are tried at once; 1 by default. The same seed gives the same report however many it is. */
  readonly concurrency?: number | undefined;
  /** Let the law hold even if no case made its sides succeed. */
  readonly allowAllFailing?: boolean | undefined;
}

export const LAW_OPTIONS = [
  ...([
    "input",
    "files",
    "args",
    "timeout",
    "concurrency",
    "allowAllFailing",
    "numRuns",
    "seed",
    "path",
    "examples",
  ] as const),
  ...([
    "endOnFailure",
    "verbose",
    "unbiased",
    "randomType",
    "logger",
    "maxSkipsPerRun",
    "skipAllAfterTimeLimit",
  ] as const),
  ...([
    "interruptAfterTimeLimit",
    "markInterruptAsFailure",
    "skipEqualValues",
    "ignoreEqualValues",
    "includeErrorInReport",
  ] as const),
];
