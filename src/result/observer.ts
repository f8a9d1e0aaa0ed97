import type { Result, StageResult, StopReason } from "./result.js";

/** A stage that has just started. */
export interface StageStart {
  /** The program and its arguments, secrets masked. */
  readonly argv: readonly string[];
  /** The name given with `.as()`. */
  readonly label: string | undefined;
  /** The absolute path of the directory that it runs in. */
  readonly cwd: string;
  /** The process id; `undefined` for a function stage. */
  readonly pid: number | undefined;
}

/** Hooks for `.observe()`. One that throws or rejects stops the run and fails it. */
export interface Observer {
  /** A stage has started. */
  onStart?(stage: StageStart): unknown;
  /** A stage has ended, or could not start. */
  onExit?(stage: StageResult): unknown;
  /** The pipeline is being stopped; `"error"` means that a source, target or hook threw. */
  onStop?(reason: StopReason | "error"): unknown;
  /** The pipeline has ended and all its stages are reaped. */
  onFinish?(result: Result): unknown;
}

/** @internal */
export const HOOKS = ["onStart", "onExit", "onStop", "onFinish"] as const;
