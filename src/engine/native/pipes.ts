import { ignore } from "../../base/promise.js";
import type { Pipe, PipeOptions } from "../engine.js";
import { O_CLOEXEC, STAT, SYS_FSTAT } from "../ffi/linux.js";
import { checked } from "../ffi/posix.js";
import { FileDescriptor } from "../file-descriptor.js";
import { PipeMeter } from "./pipe-meter.js";
import type { System } from "./system.js";

export function pipeMaker(libc: System): (options: PipeOptions) => Pipe {
  const fds = new Int32Array(2);
  const stat = new BigInt64Array(STAT.size);
  return ({ bulk }) => {
    checked(libc.pipe2(fds, O_CLOEXEC), "pipe2");
    const [read, write] = [fds[0] as number, fds[1] as number];
    const pipe = { link: libc.syscall(SYS_FSTAT, read, stat) === 0 ? `pipe:[${stat[STAT.inode]}]` : undefined };
    const meter = bulk ? new PipeMeter(libc, pipe.link) : undefined;
    // Closed through libc: in a worker thread, `fs.closeSync` warns about descriptors that it did not open.
    const end = (fd: number, side: "read" | "write"): FileDescriptor =>
      new FileDescriptor(fd, () => libc.close(fd), { id: { pipe, side }, meter });
    return { read: end(read, "read"), write: end(write, "write"), retire: meter?.retire ?? ignore };
  };
}
