import { MiB } from "../../base/units.js";
import type { Pipe } from "../engine.js";
import { FileDescriptor } from "../file-descriptor.js";
import { checked, F_SETPIPE_SZ, type Libc, O_CLOEXEC } from "./libc.js";

/**
 * Enlarged pipes count against `pipe-user-pages-soft`, 64 MiB for all of a user's processes together;
 * past it, every new pipe of that user shrinks to a page or two. So only this many are large at once.
 */
const LARGE_PIPES = 12;
const LARGE_SIZE = MiB;

export function pipeMaker(libc: Libc): (bulk: boolean) => Pipe {
  const fds = new Int32Array(2);
  const stat = new BigInt64Array(18);
  let large = 0;
  return (bulk) => {
    checked(libc, libc.pipe2(fds, O_CLOEXEC), "pipe2");
    const [read, write] = [fds[0] as number, fds[1] as number];
    let enlarged = bulk && large < LARGE_PIPES && libc.fcntl(write, F_SETPIPE_SZ, LARGE_SIZE) > 0;
    if (enlarged) large++;
    // `st_ino` is the second word of `struct stat`.
    const pipe = { link: libc.fstat(read, stat) === 0 ? `pipe:[${stat[1]}]` : undefined };
    return {
      // Closed through libc: in a worker thread, `fs.closeSync` warns about descriptors that it did not open.
      read: new FileDescriptor(read, () => libc.close(read), { id: { pipe, side: "read" } }),
      write: new FileDescriptor(write, () => libc.close(write), { id: { pipe, side: "write" } }),
      retire() {
        if (enlarged) large--;
        enlarged = false;
      },
    };
  };
}
