import { fstatSync } from "node:fs";
import { systemError } from "../../base/errno.js";
import { isStableThread } from "../../base/helper-thread.js";
import { ignore } from "../../base/promise.js";
import type { Pipe, PipeOptions } from "../engine.js";
import { libuv, UV_NONBLOCK_PIPE } from "../ffi/libuv.js";
import { FileDescriptor } from "../file-descriptor.js";
import { WindowsPipe } from "./windows-pipe.js";

/** A worker thread would close the descriptors a second time, since `fs` did not open them. */
export function hasUvPipes(): boolean {
  return isStableThread() && libuv() !== null;
}

/** A kernel pipe, made by libuv. */
export function openUvPipe({ parentReads = false }: PipeOptions): Pipe {
  const fds = new Int32Array(2);
  const status = libuv()?.pipe(fds, parentReads ? UV_NONBLOCK_PIPE : 0, 0) as number;
  if (status < 0) throw systemError(-status, "uv_pipe");
  const [read, write] = [fds[0] as number, fds[1] as number];
  if (process.platform === "win32") return new WindowsPipe(read, write, parentReads);
  const pipe = { link: process.platform === "linux" ? `pipe:[${fstatSync(read).ino}]` : undefined };
  return {
    read: FileDescriptor.opened(read, { id: { pipe, side: "read" }, anonymous: true }),
    write: FileDescriptor.opened(write, { id: { pipe, side: "write" }, anonymous: true }),
    retire: ignore,
  };
}
