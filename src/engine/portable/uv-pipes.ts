import { fstatSync } from "node:fs";
import { systemError } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { isStableThread } from "../../base/helper-thread.js";
import { lazy } from "../../base/lazy.js";
import { ignore } from "../../base/promise.js";
import type { Pipe, PipeOptions } from "../engine.js";
import { FileDescriptor } from "../file-descriptor.js";
import { loadKoffi } from "../koffi.js";
import { WindowsPipe } from "./windows-pipe.js";

const UV_NONBLOCK_PIPE = 0x40;

type UvPipe = (fds: Int32Array, readFlags: number, writeFlags: number) => number;

/** Node's binary exports libuv's own call, which needs no constant or structure of any platform. `null` without koffi. */
const uvPipe = lazy((): UvPipe | null =>
  orElse(null, () =>
    loadKoffi()
      .load(process.platform === "win32" ? process.execPath : null)
      .func("int uv_pipe(void *, int, int)"),
  ),
);

/** A worker thread would close the descriptors a second time, since `fs` did not open them. */
export function hasUvPipes(): boolean {
  return isStableThread() && uvPipe() !== null;
}

/** A kernel pipe, made by libuv. */
export function openUvPipe({ parentReads = false }: PipeOptions): Pipe {
  const fds = new Int32Array(2);
  const status = (uvPipe() as UvPipe)(fds, parentReads ? UV_NONBLOCK_PIPE : 0, 0);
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
