import type { Stats } from "node:fs";
import { statSync } from "node:fs";
import { codeOf } from "../../base/errno.js";
import { within } from "../../base/paths.js";
import { hiddenBy } from "../../engine/permissions.js";
import { platform } from "../../engine/platform/current.js";
import type { Executable, Lookup } from "../../engine/platform/platform.js";
import { StartFailure } from "../../engine/start-failure.js";
import { BUILTINS } from "../../plan/shell-words.js";

/** What `execvp` searches when there is no PATH at all. */
export const DEFAULT_PATH = "/usr/bin:/bin";

const DEEPEST = 8;

/** There is no file of that name at all, as opposed to one that cannot be run. */
export class ProgramNotFound extends StartFailure {}

type Search = Pick<Lookup, "searchPath" | "directory" | "env">;

/** The files that `name` may stand for, in the order a shell tries them. Nothing is remembered between calls. */
export function* candidates(
  name: string,
  { searchPath, directory, env }: Search,
): Generator<{ file: string; stats: Stats }> {
  const fileNames = platform.fileNamesOf(name, env);
  for (const folder of platform.isPath(name) ? [directory] : platform.searchFolders(searchPath)) {
    for (const fileName of fileNames) {
      const file = within(within(directory, folder), fileName);
      const stats = platform.statProgram(file);
      if (stats) yield { file, stats };
    }
  }
}

/** What to start for `name`, or a {@link StartFailure} that says why there is nothing. */
export function findProgram(name: string, search: Search & Pick<Lookup, "strict">, depth = 0): Executable {
  const { searchPath, directory } = search;
  if (depth > DEEPEST)
    throw new StartFailure("ELOOP", (show) => `the interpreters of ${show(name)} go round in a circle`, 126);
  const find = (interpreter: string): Executable => findProgram(interpreter, search, depth + 1);
  let refused: StartFailure | undefined;
  for (const { file, stats } of candidates(name, search)) {
    if (platform.isExecutable(file, stats)) return platform.toExecutable(name, file, stats, { ...search, find });
    if (!stats.isDirectory())
      refused ??= new StartFailure(
        "EACCES",
        (show) => `program ${show(file)} is not executable. ${platform.notExecutableAdvice}`,
        126,
      );
    else if (platform.isPath(name))
      refused ??= new StartFailure("EISDIR", (show) => `program ${show(file)} is a directory`, 126);
  }
  const folders = platform.isPath(name) ? [directory] : platform.searchFolders(searchPath);
  const hidden = refused ? undefined : folders.map((folder) => hiddenBy(within(folder, name))).find(Boolean);
  if (hidden) {
    const place = platform.isPath(name) ? "not in a folder" : "in no folder of PATH";
    const fix = `Pass ${hidden.flag} for the program's folder`;
    throw new StartFailure(
      "ERR_ACCESS_DENIED",
      (show) => `program ${show(name)} is ${place} that ${hidden.sandbox} shows. ${fix}`,
      126,
    );
  }
  throw refused ?? notFound(name, directory, depth);
}

function notFound(name: string, directory: string, depth: number): StartFailure {
  const file = within(directory, name);
  let stats: unknown;
  try {
    stats = statSync(file);
  } catch (error) {
    const unreachable = codeOf(error) === "ERR_ACCESS_DENIED" || (platform.isPath(name) && codeOf(error) !== "ENOENT");
    if (unreachable) return StartFailure.from(error, (show) => `program ${show(name)} cannot be reached`);
  }
  return new (depth === 0 ? ProgramNotFound : StartFailure)(
    "ENOENT",
    (show) =>
      `program ${show(name)} was not found ${platform.isPath(name) ? `at ${show(file)}` : "in PATH"}${advice(name, stats !== undefined, show)}`,
    127,
  );
}

function advice(name: string, isInDirectory: boolean, show: (value: string) => string): string {
  if (/\s/.test(name)) return '. Give each argument separately, as in cmd("git", "status"), or use sh`…`';
  if (BUILTINS.has(name)) return ". It is a shell builtin, and no shell runs; see .cwd() and .env()";
  return isInDirectory ? `. For the file in the working directory, write ${show(`./${name}`)}` : "";
}
