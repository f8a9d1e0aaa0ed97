import { existsSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { show } from "../../base/show.js";
import { isPermitted } from "../../engine/permissions.js";
import { BUILTINS } from "../../plan/shell-words.js";
import { checkFormat, isExecutable, statOf } from "./executable.js";
import { StartFailure } from "./failure.js";
import { within } from "./paths.js";

const WINDOWS = process.platform === "win32";

/** What `execvp` searches when there is no PATH at all. */
export const DEFAULT_PATH = "/usr/bin:/bin";

function isPath(name: string): boolean {
  return name.includes("/") || (WINDOWS && name.includes("\\"));
}

/** The files that `name` may stand for, in the order a shell tries them. Nothing is remembered between calls. */
export function* candidates(name: string, searchPath: string, directory: string): Generator<string> {
  const endings = WINDOWS && !/\.\w{3}$/.test(name) ? [".com", ".exe", ".bat", ".cmd"] : [""];
  const folders = isPath(name) ? [directory] : searchPath.split(delimiter);
  for (const folder of folders) {
    for (const ending of endings) {
      const file = within(within(directory, folder || "."), name + ending);
      // The permission model throws for a folder that it hides.
      if (orElse(false, () => existsSync(file))) yield file;
    }
  }
}

/** The file to execute for `name`, or a {@link StartFailure} that says why there is none. */
export function findProgram(name: string, searchPath: string, directory: string): string {
  let refused: StartFailure | undefined;
  for (const file of candidates(name, searchPath, directory)) {
    const stats = statOf(file);
    if (stats && isExecutable(file, stats)) {
      checkFormat(file, stats, directory);
      // A script sees the path that it was called by.
      return isPath(name) && !WINDOWS ? name : file;
    }
    if (!stats?.isDirectory())
      refused ??= new StartFailure("EACCES", `program ${show(file)} is not executable. Run chmod +x on it`, 126);
    else if (isPath(name)) refused ??= new StartFailure("EISDIR", `program ${show(file)} is a directory`, 126);
  }
  const hidden = isPath(name)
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
    const unreachable = codeOf(error) === "ERR_ACCESS_DENIED" || (isPath(name) && codeOf(error) !== "ENOENT");
    if (unreachable) return StartFailure.from(error, `program ${show(name)} cannot be reached`);
  }
  const where = isPath(name) ? `at ${show(file)}` : "in PATH";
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
