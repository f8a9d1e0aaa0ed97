import { constants, statSync } from "node:fs";
import { isAbsolute, join, resolve } from "node:path";
import { codeOf } from "../../base/errno.js";
import { checkAccess } from "../../engine/permissions.js";
import { StartFailure } from "../../engine/start-failure.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import type { RunContext } from "../state/context.js";

/** The directory that a stage's local paths are relative to. */
export function directoryOf(
  context: Pick<RunContext, "cwd">,
  { localCwd }: Pick<InheritedSettings, "localCwd">,
): string {
  return localCwd === undefined ? context.cwd : resolveIn(context.cwd, localCwd);
}

/** `path.resolve`, except that a directory without a name stays relative: `process.cwd()` may name another by now. */
export function resolveIn(directory: string, path: string): string {
  return isAbsolute(directory) || isAbsolute(path) ? resolve(directory, path) : join(directory, path);
}

export function checkDirectory(directory: string, origin = ".cwd()"): void {
  const refusal = (code: string, problem: string): StartFailure =>
    new StartFailure(code, (show) => `working directory ${show(directory)} ${problem}`);
  try {
    if (!statSync(directory).isDirectory()) throw refusal("ENOTDIR", `is not a directory; check ${origin}`);
    checkAccess(directory, constants.X_OK);
  } catch (error) {
    if (codeOf(error) === "ENOENT") throw refusal("ENOENT", `does not exist; create it, or check ${origin}`);
    throw StartFailure.from(error, (show) => `working directory ${show(directory)} cannot be entered`, 1);
  }
}
