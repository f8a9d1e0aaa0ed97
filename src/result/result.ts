import type { Status } from "./status.js";

/** The stages of a pipeline as a type: one element for each, its label or `undefined`. */
export type Labels = readonly (string | undefined)[];

/** One `Stage` for each element of `Names`: a tuple if their number is known, else an array. */
export type PerStage<Names extends Labels, Stage> = { readonly [Index in keyof Names]: Stage };

/** Why a run was stopped. */
export type StopReason = "timeout" | "idle" | "output" | "memory" | "abort" | "stop";

/** Processor time used by a stage and the children it waited for. */
export interface CpuTime {
  /** Milliseconds in user mode. */
  readonly userMs: number;
  /** Milliseconds in the kernel. */
  readonly systemMs: number;
}

/** What one stage did. */
export interface StageResult {
  /** The program and its arguments, globs expanded and secrets masked. */
  readonly argv: readonly string[];
  /** The name given with `.as()`. */
  readonly label?: string;
  /** The absolute path of the directory that it ran in. Under `.via()`, that of the ssh client. */
  readonly cwd: string;
  /** The process id; `undefined` for a function stage and for a stage that did not start. */
  readonly pid: number | undefined;
  /** `true` if a built-in command ran in place of a program. It then has no pid. */
  readonly builtin?: true;
  /** How it ended. */
  readonly status: Status;
  /** Whether it counts as a success, together with its `nested` stages. A skipped stage does not. */
  readonly ok: boolean;
  /** This stage's own stderr, decoded leniently. */
  readonly stderr: string;
  /** The same as bytes. Not enumerable, to keep logs readable. */
  readonly stderrBytes: Buffer;
  /** Whether the start of stderr was dropped to stay within `limit({ stderr })`. */
  readonly stderrTruncated: boolean;
  /** Wall time from its start to its end. */
  readonly durationMs: number;
  /** Processor time, for programs run by the native engine, and on Windows. */
  readonly cpu?: CpuTime;
  /** The stages of its process substitutions and tee branches, and the commands that a built-in has started. */
  readonly nested: readonly StageResult[];
}

/**
 * What a run did.
 *
 * The byte fields and `result.stderr` are not enumerable, which keeps `console.log` and `JSON.stringify` readable.
 */
export interface Result<Names extends Labels = Labels> {
  /** Whether the run succeeded. */
  readonly ok: boolean;
  /** What bash would give under `pipefail`; 0 exactly when `ok`, and 124 after a timeout. */
  readonly exitCode: number;
  /** The captured stdout, decoded leniently. */
  readonly stdout: string;
  /** The captured stdout, exactly. Not enumerable, to keep logs readable. */
  readonly stdoutBytes: Buffer;
  /** Whether stdout is incomplete: cut by `limit({ output })`, or the tail of a long dialogue. */
  readonly stdoutTruncated: boolean;
  /** Every stage's stderr, in the order of the stages. Not enumerable. */
  readonly stderr: string;
  /** The captured stdout and stderr in the order in which they were read, with secrets masked. Not enumerable. */
  readonly output: string;
  /** stdout without its trailing line ends, and with secrets masked. */
  toString(): string;
  /** Every stage, left to right. */
  readonly stages: PerStage<Names, StageResult>;
  /** The stage named with `.as(label)`. */
  stage(label: Names[number] & string): StageResult;
  /** Wall time of the whole run. */
  readonly durationMs: number;
  /** Why the run was stopped, if it was. */
  readonly stoppedBy?: StopReason;
  /** What an input source, output target or hook threw, if that is why the run failed. */
  readonly error?: unknown;
  /** The largest sum of resident bytes seen; measured only under `limit({ memory })`. */
  readonly peakMemory?: number;
  /** Whether a background process still held a captured output when the run ended. */
  readonly outputLeftOpen: boolean;
  /** How many tries were made; above 1 only with `.retry()`. */
  readonly attempts: number;
}
