import type { Arbitrary, Parameters } from "fast-check";
import type { Duration, Size } from "../base/units.js";
import type { Allow, Fakes } from "./fake.js";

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

/**
 * A folder, as a record from path to content. A path that ends in `/` is an empty folder.
 *
 * Besides text and bytes, an entry can be `{ content, mode }` or `{ link }`. A path or a link that leads outside is
 * refused.
 */
export type Files = Readonly<Record<string, FileEntry>>;

/** A folder to copy, and how much of it. */
export interface ProjectOptions {
  /** The folder. */
  readonly dir: string | URL;
  /** Globs of all that is copied, for a large project. A folder that matches is copied without what is in it. */
  readonly only?: readonly string[] | undefined;
  /** Which of `.git` and `node_modules` to copy too. */
  readonly include?: readonly (".git" | "node_modules")[] | undefined;
  /** A larger project is refused, since it is copied for every run; 20 MiB by default. Each file counts as 4 KiB at least. */
  readonly maxSize?: Size | undefined;
}

/** Options of a law: these, and fast-check's own parameters such as `numRuns` and `seed`. */
export interface LawOptions
  extends Omit<Parameters<[LawInput]>, "timeout" | "reporter" | "asyncReporter" | "examples"> {
  /** What to feed in; {@link arbText} by default, {@link arbBytes} for a round trip, and nothing with `fakes`. */
  readonly input?: Arbitrary<LawInput> | undefined;
  /** Each side runs in a scratch folder of its own with these files, and has to leave the same tree. */
  readonly files?: Arbitrary<Files> | undefined;
  /** Added to the first command of each side, which then runs in a scratch folder too. */
  readonly args?: Arbitrary<readonly string[]> | undefined;
  /** Variables for both sides, which then run in a scratch folder too. `undefined` removes one. */
  readonly env?: Arbitrary<Readonly<Record<string, string | undefined>>> | undefined;
  /**
   * Each scratch folder starts as a copy of this one.
   *
   * It leaves out `.git`, `node_modules` and links that lead outside, and refuses more than 20 MiB. Modules in the
   * copy still find their packages. Generated paths, arguments and variables that could lead outside the folder are
   * refused or skipped.
   */
  readonly project?: string | URL | ProjectOptions | undefined;
  /** They answer whatever either side starts by these names, at any depth. The sides have to make the same calls,
   * and other programs are refused. */
  readonly fakes?: Fakes | undefined;
  /** The programs whose fakes leave stdin unread, as one inside a `while read` loop has to. */
  readonly noStdin?: readonly string[] | undefined;
  /** With `fakes`, what may really run beside the sides' own commands, the shells, `node` and the everyday tools. */
  readonly allow?: Allow | undefined;
  /** Also try each case with each call of a fake failing in turn: silently, and after printing what it usually prints. */
  readonly failures?: boolean | undefined;
  /** Compare the exact exit codes, and not only whether the sides succeed. */
  readonly exitCodes?: boolean | undefined;
  /** With `false`, the calls may come in any order, as those of background jobs do. */
  readonly order?: boolean | undefined;
  /** Globs of the files that are not compared. One that starts with `$`, as `"$npm_*"`, names variables of the calls. */
  readonly ignore?: string | readonly string[] | undefined;
  /** Cases to try first. */
  readonly examples?:
    | [input: LawInput, files?: Files, args?: readonly string[], env?: Readonly<Record<string, string | undefined>>][]
    | undefined;
  /** The time limit of each run; 10 seconds by default. */
  readonly timeout?: Duration | undefined;
  /** How many cases are tried at once; 1 by default. The same seed gives the same report however many it is. */
  readonly concurrency?: number | undefined;
  /** Let the law hold even if no case made its sides succeed. */
  readonly allowAllFailing?: boolean | undefined;
}

export const OWN_OPTIONS = [
  "input",
  "files",
  "args",
  "env",
  "project",
  "fakes",
  "noStdin",
  "allow",
  "failures",
  "exitCodes",
  "order",
  "ignore",
  "timeout",
  "concurrency",
  "allowAllFailing",
  "examples",
] as const;

export const OF_FAST_CHECK = [
  "numRuns",
  "seed",
  "path",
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
