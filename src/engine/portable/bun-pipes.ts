import { fstatSync } from "node:fs";
import { ignore } from "../../base/promise.js";
import type { Pipe, PipeOptions } from "../engine.js";
import { bunLibc } from "../ffi/bun.js";
import { O_CLOEXEC, O_NONBLOCK } from "../ffi/linux.js";
import { F_SETFL } from "../ffi/posix.js";
import { FileDescriptor } from "../file-descriptor.js";
import { hasProc } from "../processes/table.js";

/** A kernel pipe, made through Bun's own FFI. That gives no `errno`, so a failure is left for a FIFO to report. */
export function openBunPipe({ parentReads }: PipeOptions): Pipe | undefined {
  const [calls, fds] = [bunLibc(), new Int32Array(2)];
  if (!calls || !hasProc() || calls.pipe2(fds, O_CLOEXEC) !== 0) return undefined;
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
