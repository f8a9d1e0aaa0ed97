// Asks the system whether a read or a write would wait, without making it.
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { loadKoffi } from "../koffi.js";
import { kernel32 } from "../platform/windows/kernel32.js";

type Select = (count: number, read: Buffer | null, write: Buffer | null, error: null, timeout: Buffer) => number;

/** `select`, because `poll` on macOS serves no terminal and misses the end of a FIFO. `null` without koffi. */
const select = lazy((): Select | null =>
  orElse(null, () => {
    const self = loadKoffi().load(null);
    const bind = (name: string): Select => self.func(name, "int", ["int", "void *", "void *", "void *", "void *"]);
    // The plain one of macOS stops at descriptor 1023.
    return orElse(undefined, () => bind("select$DARWIN_EXTSN")) ?? bind("select");
  }),
);

export function canAskReadiness(access: "read" | "write"): boolean {
  return process.platform === "win32" ? access === "read" && kernel32() !== null : select() !== null;
}

/** An error counts as ready, so that the call that follows reports it. */
export function isReady(fd: number, access: "read" | "write"): boolean {
  const api = process.platform === "win32" && kernel32();
  if (api) {
    const waiting = new Uint32Array(1);
    return !api.PeekNamedPipe(api.uv_get_osfhandle(fd), null, 0, null, waiting, null) || waiting[0] !== 0;
  }
  const set = Buffer.alloc(128 + (fd >> 3));
  set[fd >> 3] = 1 << (fd & 7);
  const [read, write] = access === "read" ? [set, null] : [null, set];
  const count = (select() as Select)(fd + 1, read, write, null, Buffer.alloc(16));
  return count > 0 || (count < 0 && loadKoffi().errno() !== EINTR);
}

const EINTR = 4;
