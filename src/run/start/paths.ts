import { accessSync, constants, statSync } from "node:fs";
import { isAbsolute, resolve, sep } from "node:path";
import { codeOf } from "../../base/errno.js";
import { show } from "../../base/show.js";
import type { Surroundings } from "../../plan/surroundings.js";
import type { Shared } from "../state/shared.js";
import { StartFailure } from "./failure.js";

/** The directory that a stage's local paths are relative to. */
export function directoryOf(run: Pick<Shared, "cwd">, { localCwd }: Pick<Surroundings, "localCwd">): string {
  if (localCwd === undefined) return run.cwd;
  return run.cwd === "." && !isAbsolute(localCwd) ? localCwd : resolve(run.cwd, localCwd);
}

/** Unlike `path.resolve`, this leaves `..` for the kernel, which takes it after following symlinks. */
export function within(directory: string, path: string): string {
  if (path === "" || isAbsolute(path)) return path;
  return directory.endsWith(sep) ? directory + path : directory + sep + path;
}

export function checkDirectory(directory: string): void {
  const subject = `working directory ${show(directory)}`;
  try {
    if (!statSync(directory).isDirectory())
      throw new StartFailure("ENOTDIR", `${subject} is not a directory; check .cwd()`);
    accessSync(directory, constants.X_OK);
  } catch (error) {
    if (codeOf(error) === "ENOENT")
      throw new StartFailure("ENOENT", `${subject} does not exist; create it, or check .cwd()`);
    throw StartFailure.from(error, `${subject} cannot be entered`, 1);
  }
}
