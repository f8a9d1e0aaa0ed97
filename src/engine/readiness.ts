// Asks a POSIX system whether a read or a write would wait, without making it.
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";
import { errno } from "./ffi/bind.js";
import { ERRNO, posix, setOf, TIMEVAL_SIZE } from "./ffi/posix.js";

const hasAppleSelect = lazy(() =>
  orElse(false, () => posix()?.appleSelect(0, null, null, null, Buffer.alloc(TIMEVAL_SIZE)) !== undefined),
);

/** `undefined` where that cannot be asked. An error counts as ready, so that the call that follows reports it. */
export function isReady(fd: number, access: "read" | "write"): boolean | undefined {
  const calls = posix();
  if (!calls) return undefined;
  const [read, write] = access === "read" ? [setOf(fd), null] : [null, setOf(fd)];
  // Not `poll`, which on macOS serves no terminal and misses the end of a FIFO.
  const select = hasAppleSelect() ? calls.appleSelect : calls.select;
  const count = select(fd + 1, read, write, null, Buffer.alloc(TIMEVAL_SIZE));
  return count > 0 || (count < 0 && errno() !== ERRNO.EINTR);
}
