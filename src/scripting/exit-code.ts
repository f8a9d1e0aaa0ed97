import { PipelineError } from "../result/error.js";
import { ParallelError } from "./parallel-error.js";
import { ScriptError } from "./script-error.js";

/** The code with which `main` ends the script for an error. */
export function exitCodeOf(error: unknown): number {
  // A job that gives up with code 0 must not hide the failure of another.
  if (error instanceof ParallelError) return error.errors.map(exitCodeOf).find(Boolean) ?? 0;
  if (error instanceof ScriptError) return error.exitCode;
  return (error instanceof PipelineError && error.exitCode) || 1;
}
