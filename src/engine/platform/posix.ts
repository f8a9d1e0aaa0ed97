import { existsSync, readFileSync, renameSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { statOf } from "../../base/paths.js";
import { childProcess } from "../child-process.js";
import { sendSignal } from "../processes/signals.js";
import { hasProc, NO_PROCESS_TABLE, procTable, psTable } from "../processes/table.js";
import { checkFormat, isExecutable } from "./executable.js";
import type { Platform } from "./platform.js";

const O_PATH = 0o10000000;

/** Linux, macOS and the BSDs. */
export const posix: Platform = {
  highestExitCode: 255,
  hasWindowsPaths: false,
  ignoresNameCase: false,
  restrictsNames: false,
  hasJunctions: false,
  watchesTrees: false,
  listsFalseLinks: false,
  truncatesByCreating: false,
  hasCommandLines: false,
  hasSignals: true,
  homeVariable: "HOME",
  holdFlags: process.platform === "linux" ? O_PATH : undefined,
  showsEnvironments: process.platform === "linux",
  reopensDescriptors: process.platform === "linux",
  hasTerminalModes: true,
  notExecutableAdvice: "Run chmod +x on it",
  variableKey: (name) => name,
  isNullDevice: () => false,
  isPath: (name) => name.includes("/"),
  searchFolders: (searchPath) => searchPath.split(":").map((folder) => folder || "."),
  fileNamesOf: (name) => [name],
  // `existsSync` is the quickest way to pass a folder by. The permission model throws for one that it hides.
  statProgram: (path) => (orElse(false, () => existsSync(path)) ? statOf(path) : undefined),
  isExecutable,
  toExecutable(name, path, stats, lookup) {
    checkFormat(path, stats, lookup);
    // A script sees the path that it was called by.
    return { file: name.includes("/") ? name : path };
  },
  mayBeLocked: () => false,
  replaceFile: renameSync,
  canDetach: () => true,
  lacksMemorySizes: () =>
    hasProc() || psTable().list() ? undefined : `${NO_PROCESS_TABLE}. Allow that, or leave out the limit`,
  userIds: ({ uid, gid }) => ({ uid, gid: gid ?? ownGroupOf(uid) }),
  processTable: () => (hasProc() ? procTable : psTable()),
  signalGroup: (leader, signal) => leader > 1 && leader !== process.pid && sendSignal(-leader, signal),
};

/** Left alone, a child would keep the parent's group, which may be root's. A user without an account gets its own number. */
function ownGroupOf(uid: number): number {
  if (uid === process.getuid?.()) return process.getgid?.() ?? uid;
  // BusyBox's `id` takes no number, so the file comes first. `id` also knows accounts that are kept elsewhere.
  const accounts = orElse("", () => readFileSync("/etc/passwd", "latin1")).split("\n");
  const gid = accounts.map((line) => line.split(":")).find((fields) => fields[2] === String(uid))?.[3];
  if (gid) return Number(gid);
  const { status, stdout } = childProcess().spawnSync("/usr/bin/id", ["-g", String(uid)], { encoding: "latin1" });
  return status === 0 ? Number(stdout) : uid;
}
