import { sendSignal } from "../processes/signals.js";
import { hasProc, procTable, psTable } from "../processes/table.js";
import { checkFormat, isExecutable } from "./executable.js";
import type { Platform } from "./platform.js";

/** Linux, macOS and the BSDs. */
export const posix: Platform = {
  highestExitCode: 255,
  isPath: (name) => name.includes("/"),
  fileNamesOf: (name) => [name],
  isExecutable,
  toProgram(name, path, stats, directory) {
    checkFormat(path, stats, directory);
    // A script sees the path that it was called by.
    return name.includes("/") ? name : path;
  },
  processTable: () => (hasProc() ? procTable : psTable()),
  signalGroup: (leader, signal) => leader > 1 && leader !== process.pid && sendSignal(-leader, signal),
};
