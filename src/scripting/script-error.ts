import { nameErrors } from "../base/errors.js";
import { mask } from "../base/masker.js";
import { checkInteger, checkOptions, refuse } from "../base/options.js";

/** Options of {@link fail}. */
export interface FailOptions {
  /** The script's exit code under `main`; 1 by default. */
  readonly code?: number | undefined;
}

/** The script has given up on purpose, with {@link fail} or {@link exit}. */
export class ScriptError extends Error {
  /** The code that the script exits with under `main`. */
  declare readonly exitCode: number;
  /** @internal It comes from `exit`, so `main` does not print it. */
  declare readonly isSilent: boolean;

  /** @internal */
  constructor(message: string, exitCode: number, isSilent = false) {
    super(mask(message));
    Object.defineProperty(this, "exitCode", { value: exitCode });
    Object.defineProperty(this, "isSilent", { value: isSilent });
  }
}
nameErrors(ScriptError, "ScriptError");

/** @internal `exit(0)` leaves a function by throwing, but is no failure. */
export const isCleanExit = (error: unknown): boolean => error instanceof ScriptError && error.exitCode === 0;

/**
 * Gives up, by throwing a {@link ScriptError}, so `finally` blocks run. Under `main` the message is printed alone.
 *
 * @example
 * ```ts
 * import { fail, main, which } from "pipewright";
 *
 * await main(() => {
 *   if (!which("node")) fail("Install Node first.", { code: 127 });
 * });
 * ```
 */
export function fail(message: string, options: FailOptions = {}): never {
  if (typeof message !== "string" || message.trim() === "")
    refuse("fail()", message, "a message that says what is wrong");
  const { code = 1 } = checkOptions("fail()", options, ["code"]);
  const error = new ScriptError(message, checkInteger("fail() code", code, 0, 255));
  Error.captureStackTrace(error, fail);
  throw error;
}
