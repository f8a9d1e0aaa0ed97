import { fstatSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { requireUnbundled } from "../../base/modules.js";
import { ignore } from "../../base/promise.js";
import type { Pipe, PipeOptions } from "../engine.js";
import { FileDescriptor } from "../file-descriptor.js";
import { F_SETFL, O_CLOEXEC, O_NONBLOCK } from "../native/libc.js";
import { hasProc } from "../processes/table.js";

interface Calls {
  pipe2(fds: Int32Array, flags: number): number;
  fcntl(fd: number, command: number, argument: number): number;
}

/** `null` anywhere but under Bun on Linux with glibc. */
const libc = lazy((): Calls | null => {
  if (!process.versions.bun || process.platform !== "linux" || !hasProc()) return null;
  return orElse(null, () => {
    const { dlopen } = requireUnbundled("bun:ffi") as { dlopen(name: string, calls: object): { symbols: Calls } };
    const call = (...args: string[]) => ({ args, returns: "i32" });
    return dlopen("libc.so.6", { pipe2: call("ptr", "i32"), fcntl: call("i32", "i32", "i32") }).symbols;
  });
});

/** A kernel pipe, made through Bun's own FFI. That gives no `errno`, so a failure is left for a FIFO to report. */
export function openBunPipe({ parentReads }: PipeOptions): Pipe | undefined {
  const [calls, fds] = [libc(), new Int32Array(2)];
  if (calls?.pipe2(fds, O_CLOEXEC) !== 0) return undefined;
  const [read, write] = [fds[0] as number, fds[1] as number];
  if (parentReads) calls.fcntl(read, F_SETFL, O_NONBLOCK);
  const pipe = { link: `pipe:[${fstatSync(read).ino}]` };
  // An end that blocks is opened again by its path, if the parent comes to use it.
  const pathOf = (fd: number) => ({ path: `/proc/self/fd/${fd}` });
  return {
    read: FileDescriptor.opened(read, { id: { pipe, side: "read" }, ...(!parentReads && pathOf(read)) }),
    write: FileDescriptor.opened(write, { id: { pipe, side: "write" }, ...pathOf(write) }),
    retire: ignore,
  };
}
