import { ignore } from "../../base/promise.js";
import type { Pipe, PipeOptions } from "../engine.js";
import { FileDescriptor } from "../file-descriptor.js";
import type { Libc } from "./libc.js";
import { checked, O_CLOEXEC } from "./libc.js";
import { PipeMeter } from "./pipe-meter.js";

export function pipeMaker(libc: Libc): (options: PipeOptions) => Pipe {
  const fds = new Int32Array(2);
  const stat = new BigInt64Array(18);
  return ({ bulk }) => {
    checked(libc, libc.pipe2(fds, O_CLOEXEC), "pipe2");
    const [read, write] = [fds[0] as number, fds[1] as number];
    // `st_ino` is the second word of `struct stat`.
    const pipe = { link: libc.fstat(read, stat) === 0 ? `pipe:[${stat[1]}]` : undefined };
    const meter = bulk ? new PipeMeter(libc, pipe.link) : undefined;
    // Closed through libc: in a worker thread, `fs.closeSync` warns about descriptors that it did not open.
    const end = (fd: number, side: "read" | "write"): FileDescriptor =>
      new FileDescriptor(fd, () => libc.close(fd), { id: { pipe, side }, meter });
    return { read: end(read, "read"), write: end(write, "write"), retire: meter?.retire ?? ignore };
  };
}
