// Asks the system whether a read or a write would wait, without making it.
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { errno } from "../ffi/bind.js";
import { ERRNO, posix, setOf, TIMEVAL_SIZE } from "../ffi/posix.js";
import { bytesWaiting, kernel32 } from "../ffi/windows.js";

const hasAppleSelect = lazy(() =>
  orElse(false, () => posix()?.appleSelect(0, null, null, null, Buffer.alloc(TIMEVAL_SIZE)) !== undefined),
);

export function canAskReadiness(access: "read" | "write"): boolean {
  return process.platform === "win32" ? access === "read" && kernel32() !== null : posix() !== null;
}

/** An error counts as ready, so that the call that follows reports it. */
export function isReady(fd: number, access: "read" | "write"): boolean {
  const calls = posix();
  if (!calls) return bytesWaiting(fd) !== 0;
  const [read, write] = access === "read" ? [setOf(fd), null] : [null, setOf(fd)];
  // Not `poll`, which on macOS serves no terminal and misses the end of a FIFO.
  const select = hasAppleSelect() ? calls.appleSelect : calls.select;
  const count = select(fd + 1, read, write, null, Buffer.alloc(TIMEVAL_SIZE));
  return count > 0 || (count < 0 && errno() !== ERRNO.EINTR);
}
