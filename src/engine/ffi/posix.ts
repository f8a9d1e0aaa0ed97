// What is the same on Linux, macOS and the BSDs.
import { constants } from "node:os";
import { systemError } from "../../base/errno.js";
import { bind, errno, optional } from "./bind.js";

export const { errno: ERRNO } = constants;
export const [F_SETFD, F_GETFL, F_SETFL] = [2, 3, 4];
export const FD_CLOEXEC = 1;
export const SEEK_CUR = 1;
export const SIG_DFL = 0;
export const WNOHANG = 1;
/** Enough for `struct timeval`. Zeroes mean "do not wait". */
export const TIMEVAL_SIZE = 16;

export const POSIX_CALLS = {
  close: "int close(int)",
  dup: "int dup(int)",
  // On Apple's processors a variadic argument is passed differently from a fixed one. It comes after its type.
  variadicFcntl: "int fcntl(int, int, ...)",
  lseek: "long lseek(int, long, int)",
  select: "int select(int, void *, void *, void *, void *)",
  // The plain one of macOS stops at descriptor 1023.
  appleSelect: "int select$DARWIN_EXTSN(int, void *, void *, void *, void *)",
  utimes: "int utimes(const void *, const void *)",
} as const;

type Variadic = Record<"variadicFcntl", (...values: unknown[]) => number>;
type Fcntl = Record<"fcntl", (fd: number, command: number, argument: number) => number>;

export function withFcntl<Calls extends Variadic>(calls: Calls): Calls & Fcntl {
  const fcntl: Fcntl["fcntl"] = (fd, command, argument) => calls.variadicFcntl(fd, command, "int", argument);
  return Object.assign(calls, { fcntl });
}

/** `null` on Windows, and without koffi. */
export const posix = optional(() => (process.platform === "win32" ? null : withFcntl(bind(null, POSIX_CALLS))));

/** Passes on the result of a call, or throws its `errno`. No other call may come between. */
export function checked(result: number, call: string): number {
  if (result < 0) throw systemError(errno(), call);
  return result;
}

/** An `fd_set` that holds one descriptor. */
export function setOf(fd: number): Buffer {
  const set = Buffer.alloc(128 + (fd >> 3));
  set[fd >> 3] = 1 << (fd & 7);
  return set;
}
