// Opening a FIFO waits for its other end. No thread does that here, since a blocked open cannot always be called off.
import type { PathLike } from "node:fs";
import { closeSync, constants, openSync } from "node:fs";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { deferred, ignore } from "../../base/promise.js";
import { sleep } from "../../base/timer.js";
import { childProcess } from "../child-process.js";
import { linux, O_CLOEXEC, SPLICE_F_NONBLOCK } from "../ffi/linux.js";
import { F_SETFL } from "../ffi/posix.js";
import { isReady } from "../readiness.js";

const { O_RDONLY, O_WRONLY, O_RDWR, O_NONBLOCK } = constants;
const LONGEST_PAUSE = 20;

/** Whoever waits. It is asked every few milliseconds. */
export interface Waiter {
  readonly stopping: boolean;
}

/** Gives a blocking descriptor once the FIFO's other end is open, or `undefined` if the waiter stops first. */
export async function openFifo(path: PathLike, isReading: boolean, waiter: Waiter): Promise<number | undefined> {
  const fd = await (isReading ? (linux() ? watchForWriter : sendForWriter) : watchForReader)(path, waiter);
  return fd === undefined ? fd : asBlocking(fd, path, isReading ? O_RDONLY : O_WRONLY);
}

async function poll<Value>(waiter: Waiter, look: () => Value | undefined): Promise<Value | undefined> {
  for (let pause = 1; !waiter.stopping; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
    const found = look();
    if (found !== undefined) return found;
    await sleep(pause);
  }
  return undefined;
}

function watchForReader(path: PathLike, waiter: Waiter): Promise<number | undefined> {
  return poll(waiter, () => {
    try {
      return openSync(path, O_WRONLY | O_NONBLOCK);
    } catch (error) {
      if (codeOf(error) === "ENXIO") return undefined;
      throw error;
    }
  });
}

async function watchForWriter(path: PathLike, waiter: Waiter): Promise<number | undefined> {
  const fd = openSync(path, O_RDONLY | O_NONBLOCK);
  // It is ready once a writer has written or left.
  const met = await poll(waiter, () => (hasWriter(fd) || isReady(fd, "read") ? fd : undefined));
  if (met === undefined) closeSync(fd);
  return met;
}

/** Like a read, `tee` gives 0 for a pipe with no writer. Unlike one, it takes nothing. */
function hasWriter(fd: number): boolean {
  const [calls, ends] = [linux(), new Int32Array(2)];
  if (calls?.pipe2(ends, O_CLOEXEC) !== 0) return false;
  const count = calls.tee(fd, ends[1], 1, SPLICE_F_NONBLOCK);
  for (const end of ends) calls.close(end);
  return count !== 0;
}

/** Opens its argument, says so, and holds it unread. The end of its stdin ends it, so it cannot outlive the script. */
const OPENER = 'exec 4<&0; { command exec 3<"$1"; echo; read _ <&4; } & read _; kill -9 $!; wait';

/** Elsewhere only a blocking open tells of a writer that is silent, so a process makes it. */
async function sendForWriter(path: PathLike, waiter: Waiter): Promise<number | undefined> {
  const options = { env: {}, detached: true };
  const opener = childProcess().spawn("/bin/sh", ["-c", OPENER, "sh", String(path)], {
    ...options,
    stdio: ["pipe", "pipe", "ignore"],
  });
  const [answer, ended] = [deferred(), deferred()];
  let isOver = false;
  opener.on("error", answer.reject).on("close", () => ended.resolve());
  opener.stdout?.on("data", () => answer.resolve());
  try {
    await Promise.race([answer.promise, ended.promise, poll(waiter, () => isOver || undefined)]);
    return waiter.stopping ? undefined : openSync(path, O_RDONLY | O_NONBLOCK);
  } finally {
    isOver = true;
    opener.stdin?.on("error", ignore).end();
    if (opener.pid !== undefined) await ended.promise;
  }
}

/** Without libc, the FIFO is opened again while a descriptor for both sides keeps that from waiting. */
function asBlocking(fd: number, path: PathLike, access: number): number {
  if (linux()?.fcntl(fd, F_SETFL, 0) === 0) return fd;
  // Where that is not permitted, libuv still makes a child's first three descriptors blocking.
  return orElse(fd, () => {
    const both = openSync(path, O_RDWR | O_NONBLOCK);
    try {
      const blocking = openSync(path, access);
      closeSync(fd);
      return blocking;
    } finally {
      closeSync(both);
    }
  });
}
