import { checkInteger } from "../base/options.js";
import { exitProcess } from "../engine/owner/exit.js";
import { script } from "../run/supervise/script.js";
import { ScriptError } from "./script-error.js";

/**
 * Ends the script with a code, and says nothing. Like {@link fail}, it throws a {@link ScriptError}, so `finally` blocks
 * and deferred work run. Where no `main` or other body is open, it is `process.exit`.
 *
 * @example
 * ```ts
 * import { cmd, exit, main } from "pipewright";
 *
 * await main(async () => {
 *   if (await cmd("git", "diff", "--quiet").succeeds()) exit(0);
 * });
 * ```
 */
export function exit(code: number): never {
  checkInteger("exit()", code, 0, 255);
  if (script.openBodies === 0) exitProcess(code);
  const error = new ScriptError(`exit(${code}) was called.`, code, true);
  Error.captureStackTrace(error, exit);
  throw error;
}
