import { runInThisContext } from "node:vm";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { requireBuiltin } from "../../base/modules.js";

/** Jest gives each test file a copy of `process`, which hears no signal and no exit. */
export const realProcess: () => NodeJS.Process = lazy(() => orElse(process, () => runInThisContext("process")));

/** `process.env` from before the script, or a translated one's runtime, could put another object in its place. */
export const ORIGINAL_ENV: NodeJS.ProcessEnv = realProcess().env;

/** Whether `process.env` is the process's own environment, and no copy. Only that turns a number into a string. */
export function isRealEnv(): boolean {
  return process.env === ORIGINAL_ENV && wasRealAtFirst();
}

const wasRealAtFirst = lazy(() => {
  const name = "PIPEWRIGHT_ENVIRON_PROBE";
  Reflect.set(ORIGINAL_ENV, name, 1);
  const isReal = ORIGINAL_ENV[name] === "1";
  delete ORIGINAL_ENV[name];
  return isReal;
});

/** In a worker thread, Node marks what only the main thread may call. Asking `node:worker_threads` would have to load it. */
export const isWorkerThread = (): boolean => "disabled" in realProcess().abort;

/** Whether `process.execPath` is the application itself, which would start again in place of a script that it is given. */
export function isSingleExecutable(): boolean {
  return orElse(false, () => requireBuiltin<{ isSea(): boolean }>("node:sea").isSea());
}
