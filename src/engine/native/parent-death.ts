import { closeSync, openSync } from "node:fs";
import { ignore } from "../../base/promise.js";
import { signalNumber } from "../../result/status.js";
import type { SpawnRequest } from "../engine.js";
import { F_SETOWN, F_SETPIPE_SZ, F_SETSIG, O_ASYNC, O_CLOEXEC } from "../ffi/linux.js";
import { F_SETFL } from "../ffi/posix.js";
import type { System } from "./system.js";

/**
 * Has the kernel signal a child, or the group that it leads, however the parent dies.
 * Gives the function that calls that off.
 *
 * The parent holds both ends of a pipe whose owner is the target. When it dies, one end is closed first, and the
 * kernel signals the owner of the other. The kernel remembers the process itself, so a recycled pid is never hit.
 */
export function signalOnParentDeath(libc: System, pid: number, request: SpawnRequest): () => void {
  const { parentDeathSignal: signal, newSession } = request;
  if (!signal) return ignore;
  const ends = openPipe(libc);
  // The child already runs, and a lack of descriptors is no reason to end it.
  if (!ends) return ignore;
  // Nothing is ever written, and its 16 pages would count against the allowance for all of the user's pipes.
  libc.fcntl(ends[0] as number, F_SETPIPE_SZ, 1);
  for (const fd of ends) {
    libc.fcntl(fd, F_SETOWN, newSession ? -pid : pid);
    libc.fcntl(fd, F_SETSIG, signalNumber(signal));
    libc.fcntl(fd, F_SETFL, O_ASYNC);
  }
  return () => {
    for (const fd of ends) libc.fcntl(fd, F_SETFL, 0);
    for (const fd of ends.splice(0)) (libc.isStableThread ? libc.close : closeSync)(fd);
  };
}

function openPipe(libc: System): number[] | undefined {
  const fds = new Int32Array(2);
  if (libc.pipe2(fds, O_CLOEXEC) < 0) return undefined;
  if (libc.isStableThread) return [...fds];
  // Node closes what a worker thread opened through `fs` when it ends the thread, which then counts as a death too.
  const reopened: number[] = [];
  try {
    for (const [index, fd] of fds.entries()) reopened.push(openSync(`/proc/self/fd/${fd}`, index === 0 ? "r" : "w"));
    return reopened;
  } catch {
    for (const fd of reopened) closeSync(fd);
    return undefined;
  } finally {
    for (const fd of fds) libc.close(fd);
  }
}
