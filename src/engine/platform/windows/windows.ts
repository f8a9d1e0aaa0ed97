import { lstatSync, renameSync } from "node:fs";
import { basename, extname } from "node:path";
import { codeOf } from "../../../base/errno.js";
import { orElse } from "../../../base/errors.js";
import { lazy } from "../../../base/lazy.js";
import { readBytes, statOf } from "../../../base/paths.js";
import { block } from "../../../base/timer.js";
import { StartFailure } from "../../start-failure.js";
import type { Executable, Lookup, Platform } from "../platform.js";

const helpers = lazy<typeof import("#windows")>(() => require("#windows"));

const DEFAULT_EXTENSIONS = ".COM;.EXE;.BAT;.CMD";
const RENAME_TRIES = 10;

export const windows: Platform = {
  highestExitCode: 2 ** 32 - 1,
  hasWindowsPaths: true,
  ignoresNameCase: true,
  restrictsNames: true,
  hasJunctions: true,
  watchesTrees: true,
  listsFalseLinks: true,
  truncatesByCreating: true,
  hasCommandLines: true,
  hasSignals: false,
  homeVariable: "USERPROFILE",
  hasTerminalModes: false,
  notExecutableAdvice: "Give it a #! line, or name its interpreter as the program",
  variableKey: (name) => name.toUpperCase(),
  isNullDevice: (path) => /^(?:\/dev\/null|nul:?|\\\\\.\\nul)$/i.test(path),
  isPath: (name) => /[\\/]/.test(name),
  // Unlike cmd.exe, this never looks in the working directory, where a checked-out file could stand in for git.
  searchFolders: (searchPath) =>
    (searchPath.match(/(?:"[^"]*"|[^;"])+/g) ?? []).map((folder) => folder.replaceAll('"', "")),
  fileNamesOf(name, env) {
    const extensions = (helpers().windowsVariable(env, "PATHEXT") || DEFAULT_EXTENSIONS)
      .toLowerCase()
      .split(";")
      .filter(Boolean);
    const longer = extensions.map((extension) => name + extension);
    // Beside npm.cmd lies a script called npm, which is meant for Git Bash.
    return extname(name) === "" ? [...longer, name] : [name, ...longer];
  },
  // A Store alias, such as python.exe, is a link that only CreateProcess can follow.
  statProgram: (path) =>
    statOf(path) ?? (isBinary(path) ? orElse(undefined, () => lstatSync(path, { throwIfNoEntry: false })) : undefined),
  isExecutable: (path, stats) =>
    !stats.isDirectory() && (isBinary(path) || isBatchFile(path) || interpreterLine(path) !== undefined),
  toExecutable(_name, path, _stats, lookup) {
    if (isBinary(path)) return { file: path };
    return isBatchFile(path)
      ? (helpers().behindShim(path, lookup) ?? helpers().throughCmd(path))
      : throughInterpreter(path, lookup);
  },
  userIds() {
    throw new StartFailure("ENOTSUP", "Windows cannot run a program by user id. Leave out .user()", 126);
  },
  mayBeLocked,
  replaceFile,
  processTable: () => undefined,

  trackTree: (pid, kill) => helpers().trackTree(pid, kill),
  canDetach: () => helpers().kernel32() !== null,
  lacksMemorySizes: () =>
    helpers().kernel32() ? undefined : "on Windows it needs koffi. Install pipewright with its optional dependencies",
  needsHiding: (file) => helpers().needsHiding(file),
  signalGroup: () => false,
};

const isBinary = (path: string): boolean => /\.(?:exe|com)$/i.test(path);
const isBatchFile = (path: string): boolean => /\.(?:bat|cmd)$/i.test(path);

function interpreterLine(path: string): string | undefined {
  return orElse(undefined, () => /^\ufeff?#!(.*)/.exec(readBytes(path, 0, 512).toString())?.[1]?.trim());
}

/** Windows has no /usr/bin, so the interpreter of a #! line is looked for in PATH by its name. */
function throughInterpreter(path: string, lookup: Lookup): Executable {
  const [name = "", ...flags] = (interpreterLine(path) ?? "").replace(/^\S*\benv\s+(?:-S\s+)?/, "").split(/\s+/);
  return helpers().withLeadingArgs(helpers().findInterpreter(basename(name), lookup), [...flags, path]);
}

/** A virus scanner holds a new file for a moment, and the rename fails meanwhile. */
function replaceFile(from: string, to: string, tries = 1): void {
  try {
    renameSync(from, to);
  } catch (error) {
    if (tries === RENAME_TRIES || !mayBeLocked(error)) throw error;
    block(tries * 10);
    replaceFile(from, to, tries + 1);
  }
}

/** A folder is not empty for as long as a file that was removed from it is still open. */
function mayBeLocked(error: unknown): boolean {
  return ["EPERM", "EACCES", "EBUSY", "ENOTEMPTY"].includes(codeOf(error) ?? "");
}
