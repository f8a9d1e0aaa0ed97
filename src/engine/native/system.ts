import { systemError } from "../../base/errno.js";
import { thread } from "../../base/helper-thread.js";
import { errno } from "../ffi/bind.js";
import { loadKoffi } from "../ffi/koffi.js";
import type { Libc } from "../ffi/linux.js";
import { bindLinux, FILE_ACTIONS_SIZE, SYS_GETTID, SYS_PIDFD_OPEN } from "../ffi/linux.js";
import { ERRNO, posix } from "../ffi/posix.js";

export interface Poll {
  start(events: object, callback: () => void): void;
  stop(): void;
  close(): void;
  ref(): void;
  unref(): void;
}

/** What the native engine stands on: libc's calls, and these. */
export interface System extends Libc {
  /** See `isStableThread`. Asking Node would load `node:worker_threads`. */
  readonly isStableThread: boolean;
  /** Puts a descriptor on Node's event loop. */
  watch(fd: number, events: object, callback: () => void): Poll;
  /** The variables that Node itself updates. */
  environ(): bigint;
  /** A variable's value as the system has it. */
  getenvBytes(name: string): Buffer | undefined;
  pidfdOpen(pid: number): number;
}

/** Throws if this system lacks a call (glibc before 2.29, Linux before 5.3, a seccomp filter). */
export function loadSystem(): System {
  const [koffi, calls] = [loadKoffi(), bindLinux()];
  const environ = koffi.load(null).symbol("environ");
  const libc: System = Object.assign(calls, {
    isStableThread: thread.caller?.isMain ?? calls.syscall(SYS_GETTID, 0, null) === process.pid,
    watch: koffi.node.poll as System["watch"],
    environ: () => koffi.decode(environ, "void *"),
    getenvBytes(name: string) {
      const pointer = calls.getenv(name);
      if (!pointer) return undefined;
      const bytes = Buffer.alloc(calls.strlen(pointer));
      calls.memcpy(bytes, pointer, bytes.length);
      return bytes;
    },
    pidfdOpen: (pid: number) => calls.syscall(SYS_PIDFD_OPEN, pid, null),
  });
  if (typeof libc.watch !== "function") throw new Error("this koffi has no node.poll");
  // So that a worker has bound all that it may need before its first run.
  if (!libc.isStableThread) posix();
  const actions = Buffer.alloc(FILE_ACTIONS_SIZE);
  libc.actionsInit(actions);
  libc.addChdir(actions, "/");
  libc.actionsDestroy(actions);
  const pidfd = libc.pidfdOpen(process.pid);
  if (pidfd >= 0) libc.close(pidfd);
  else if (errno() !== ERRNO.EMFILE) throw systemError(errno(), "pidfd_open");
  return libc;
}
