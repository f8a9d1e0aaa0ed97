import { systemError } from "../../base/errno.js";
import { deferred } from "../../base/promise.js";
import { killedBy, SUCCESS, signalName } from "../../result/status.js";
import type { Child, Exit, SpawnRequest } from "../engine.js";
import { errno } from "../ffi/bind.js";
import { RUSAGE } from "../ffi/linux.js";
import { WNOHANG } from "../ffi/posix.js";
import type { RawIo } from "../pump.js";
import { pollingWatch, type Watch } from "../watches.js";
import { signalOnParentDeath } from "./parent-death.js";
import type { System } from "./system.js";

const word = new Int32Array(1);
const usage = new BigInt64Array(RUSAGE.size);

/** Waits for one child by its pid, so that the children of `node:child_process` and of other threads are left alone. */
export function watchChild(libc: System, io: RawIo, pid: number, request: SpawnRequest): Child {
  const { promise, resolve, reject } = deferred<Exit>();
  // A worker thread polls anyway, and would leak the descriptor if it were terminated.
  const pidfd = libc.isStableThread ? libc.pidfdOpen(pid) : -1;
  const detach = signalOnParentDeath(libc, pid, request);
  for (const [fd, { traits }] of request.fds) traits.meter?.follow(pid, fd);
  const reap = (): boolean => {
    const found = libc.wait4(pid, word, WNOHANG, usage);
    if (found === 0) return false;
    if (found < 0) reject(systemError(errno(), "wait4"));
    else child.exit = decode(word[0] as number);
    if (child.exit) resolve(child.exit);
    child.reaped = true;
    watch.close();
    detach();
    if (pidfd >= 0) libc.close(pidfd);
    return true;
  };
  // The child already runs, so a lack of descriptors is no reason to lose it.
  const watch: Watch = pidfd >= 0 ? io.watch(pidfd, "readable", reap) : pollingWatch(reap);
  const child = {
    pid,
    exited: promise,
    reaped: false,
    exit: undefined as Exit | undefined,
    detach,
    reapNow: () => child.reaped || reap(),
    keepAlive: (on: boolean) => child.reaped || watch.keepAlive(on),
  };
  return child;
}

export function reapOrphan(libc: System, pid: number): void {
  libc.wait4(pid, word, WNOHANG, null);
}

function decode(status: number): Exit {
  const milliseconds = (at: number): number => Number(usage[at]) * 1000 + Number(usage[at + 1]) / 1000;
  const cpu = { userMs: milliseconds(RUSAGE.userTime), systemMs: milliseconds(RUSAGE.systemTime) };
  const signal = status & 0x7f;
  if (signal !== 0) return { status: killedBy(signalName(signal), (status & 0x80) !== 0), cpu };
  return { status: status === 0 ? SUCCESS : { kind: "exited", code: (status >> 8) & 0xff }, cpu };
}
