import { accessSync, constants, statSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { codeOf } from "../../base/errno.js";
import { show } from "../../base/show.js";
import { StartFailure } from "../../engine/start-failure.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import type { RunContext } from "../state/context.js";

/** The directory that a stage's local paths are relative to. */
export function directoryOf(
  context: Pick<RunContext, "cwd">,
  { localCwd }: Pick<InheritedSettings, "localCwd">,
): string {
  if (localCwd === undefined) return context.cwd;
  return context.cwd === "." && !isAbsolute(localCwd) ? localCwd : resolve(context.cwd, localCwd);
}

export function checkDirectory(directory: string, origin = ".cwd()"): void {
  const subject = `working directory ${show(directory)}`;
  try {
    if (!statSync(directory).isDirectory())
      throw new StartFailure("ENOTDIR", `${subject} is not a directory; check ${origin}`);
    accessSync(directory, constants.X_OK);
  } catch (error) {
    if (codeOf(error) === "ENOENT")
      throw new StartFailure("ENOENT", `${subject} does not exist; create it, or check ${origin}`);
    throw StartFailure.from(error, `${subject} cannot be entered`, 1);
  }
}
