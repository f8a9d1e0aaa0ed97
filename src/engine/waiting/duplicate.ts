import { closeSync, constants, fstatSync, lstatSync, openSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { isStableThread } from "../../base/helper-thread.js";
import { libuv } from "../ffi/libuv.js";
import { checked, F_SETFD, FD_CLOEXEC, posix } from "../ffi/posix.js";
import { CURRENT_PROCESS, DUPLICATE_SAME_ACCESS, kernel32 } from "../ffi/windows.js";
import { FileDescriptor } from "../file-descriptor.js";
import { reopen } from "../reopen.js";

/** A second descriptor for the same open file on Windows, where koffi can make one. */
export function duplicateHandle(fd: number): number | undefined {
  const [api, uv, copy] = [isStableThread() ? kernel32() : null, libuv(), new BigInt64Array(1)];
  const isMade = api?.DuplicateHandle(
    CURRENT_PROCESS,
    uv?.handleOf(fd),
    CURRENT_PROCESS,
    copy,
    0,
    0,
    DUPLICATE_SAME_ACCESS,
  );
  return isMade ? uv?.openHandle(copy[0]) : undefined;
}

/** A descriptor of the caller's, as a copy that stays good when the caller closes its own, just as a child's does. */
export function duplicate(fd: number): FileDescriptor {
  const calls = posix();
  if (calls) {
    const copy = checked(calls.dup(fd), "dup");
    calls.fcntl(copy, F_SETFD, FD_CLOEXEC);
    return new FileDescriptor(copy, () => calls.close(copy), { borrowed: true });
  }
  const copy = process.platform === "win32" ? duplicateHandle(fd) : withoutLibc(fd);
  return copy === undefined ? guarded(fd) : new FileDescriptor(copy, () => closeSync(copy), { borrowed: true });
}

/** Off Linux, to open /dev/fd/3 is to copy it. Linux opens the file anew, which is the same only for a pipe. */
function withoutLibc(fd: number): number | undefined {
  if (process.platform !== "linux") {
    const open = (flags: number): number | undefined => orElse(undefined, () => openSync(`/dev/fd/${fd}`, flags));
    return open(constants.O_RDWR) ?? open(constants.O_RDONLY) ?? open(constants.O_WRONLY);
  }
  return orElse(undefined, () => {
    // The link's own permission bits tell how the descriptor was opened.
    const access = lstatSync(`/proc/self/fd/${fd}`).mode & 0o200 ? constants.O_WRONLY : constants.O_RDONLY;
    return fstatSync(fd).isFIFO() ? reopen(FileDescriptor.borrowed(fd), access) : undefined;
  });
}

/** Where no copy can be made, each use first checks that the number still leads to the same file. */
function guarded(fd: number): FileDescriptor {
  const identity = (): string => orElse("", () => `${fstatSync(fd).dev}:${fstatSync(fd).ino}`);
  const original = identity();
  return Object.defineProperty(FileDescriptor.borrowed(fd), "fd", {
    get() {
      if (identity() === original) return fd;
      throw new Error(
        `descriptor ${fd} was closed while the stage needed it. Without koffi, keep it open until the run ends`,
      );
    },
  });
}
