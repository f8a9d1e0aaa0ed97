import { existsSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { statOf, within } from "../../base/paths.js";
import { show } from "../../base/show.js";
import { isPermitted } from "../../engine/permissions.js";
import { platform } from "../../engine/platform/current.js";
import type { Lookup } from "../../engine/platform/platform.js";
import { StartFailure } from "../../engine/start-failure.js";
import { BUILTINS } from "../../plan/shell-words.js";

/** What `execvp` searches when there is no PATH at all. */
export const DEFAULT_PATH = "/usr/bin:/bin";

/** The files that `name` may stand for, in the order a shell tries them. Nothing is remembered between calls. */
export function* candidates(name: string, searchPath: string, directory: string): Generator<string> {
  const folders = platform.isPath(name) ? [directory] : searchPath.split(delimiter);
  for (const folder of folders) {
    for (const fileName of platform.fileNamesOf(name)) {
      const file = within(within(directory, folder || "."), fileName);
      // The permission model throws for a folder that it hides.
      if (orElse(false, () => existsSync(file))) yield file;
    }
  }
}

/** The file to execute for `name`, or a {@link StartFailure} that says why there is none. */
export function findProgram(name: string, lookup: Lookup): string {
  const { searchPath, directory } = lookup;
  let refused: StartFailure | undefined;
  for (const file of candidates(name, searchPath, directory)) {
    const stats = statOf(file);
    if (stats && platform.isExecutable(file, stats)) return platform.toProgram(name, file, stats, lookup);
    if (!stats?.isDirectory())
      refused ??= new StartFailure("EACCES", `program ${show(file)} is not executable. Run chmod +x on it`, 126);
    else if (platform.isPath(name)) refused ??= new StartFailure("EISDIR", `program ${show(file)} is a directory`, 126);
  }
  const hidden = platform.isPath(name)
    ? []
    : searchPath.split(delimiter).filter((folder) => !isPermitted("fs.read", join(folder, name)));
  if (!refused && hidden.length > 0) {
    const fix = "Pass --allow-fs-read for the program's folder";
    throw new StartFailure(
      "ERR_ACCESS_DENIED",
      `program ${show(name)} is in no folder of PATH that Node's permission model shows. ${fix}`,
      126,
    );
  }
  throw refused ?? notFound(name, directory);
}

function notFound(name: string, directory: string): StartFailure {
  const file = within(directory, name);
  let stats: unknown;
  try {
    stats = statSync(file);
  } catch (error) {
    const unreachable = codeOf(error) === "ERR_ACCESS_DENIED" || (platform.isPath(name) && codeOf(error) !== "ENOENT");
    if (unreachable) return StartFailure.from(error, `program ${show(name)} cannot be reached`);
  }
  const where = platform.isPath(name) ? `at ${show(file)}` : "in PATH";
  return new StartFailure(
    "ENOENT",
    `program ${show(name)} was not found ${where}${advice(name, stats !== undefined)}`,
    127,
  );
}

function advice(name: string, isInDirectory: boolean): string {
  if (/\s/.test(name)) return '. Give each argument separately, as in cmd("git", "status"), or use sh`…`';
  if (BUILTINS.has(name)) return ". It is a shell builtin, and no shell runs; see .cwd() and .env()";
  return isInDirectory ? `. For the file in the working directory, write ${show(`./${name}`)}` : "";
}
