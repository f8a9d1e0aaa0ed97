import { constants, fstatSync, openSync, readdirSync } from "node:fs";
import { codeOf } from "../base/errno.js";
import { orElse } from "../base/errors.js";
import { statOf } from "../base/paths.js";
import type { FileDescriptor } from "./file-descriptor.js";
import { isTerminal } from "./parent/terminal.js";

const { S_IFMT, S_IFIFO = 0o010000, S_IFSOCK = 0o140000, O_NONBLOCK, O_NOCTTY } = constants;

/** Whether a read or a write may wait for somebody else. `Stats.isFIFO` is always false on Windows. */
export function mayWait({ fd, traits }: FileDescriptor): boolean {
  return traits.id !== undefined || [S_IFIFO, S_IFSOCK].includes(fstatSync(fd).mode & S_IFMT) || isTerminal(fd);
}

/** A non-blocking descriptor of its own for the same pipe or terminal, where the system can give one. */
export function reopen(end: FileDescriptor, access: number): number | undefined {
  const path = end.traits.path ?? pathOf(end);
  try {
    return path === undefined ? undefined : openSync(path, access | O_NONBLOCK | O_NOCTTY);
  } catch (error) {
    // It may be another user's, or the system may have no /proc.
    if (["EACCES", "ENOENT", "ERR_ACCESS_DENIED"].includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

function pathOf({ fd, traits }: FileDescriptor): string | undefined {
  if (process.platform === "win32") return undefined;
  if (process.platform === "linux" && (traits.id || fstatSync(fd).isFIFO())) return `/proc/self/fd/${fd}`;
  return isTerminal(fd) ? terminalName(fd) : undefined;
}

/** As `ttyname` finds it. The other side of a pseudo-terminal has none: to open /dev/ptmx again makes a new one. */
function terminalName(fd: number): string | undefined {
  const { dev, ino } = fstatSync(fd);
  const within = (folder: string, name: RegExp): string[] =>
    orElse([], () => readdirSync(folder)).flatMap((each) => (name.test(each) ? `${folder}/${each}` : []));
  return [...within("/dev/pts", /^\d/), ...within("/dev", /^tty|^console$/)].find((path) => {
    const stats = statOf(path);
    return stats?.dev === dev && stats.ino === ino;
  });
}
