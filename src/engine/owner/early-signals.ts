// Node hears of a signal only when its event loop turns. libuv tells every loop that listens, so a second one, which
// runs nothing else, can be asked at any time.

import { constants } from "node:os";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { signalName } from "../../result/status.js";
import { allocate, libuv, signalCallback, UV_RUN_NOWAIT, UV_SIGNAL } from "../ffi/libuv.js";
import { linux, SIG_BLOCK, SIG_SETMASK, SIGSET_SIZE } from "../ffi/linux.js";
import { isWorkerThread } from "../parent/real-process.js";
import { fillStandardDescriptors } from "../parent/standard-descriptors.js";
import { isReady } from "../readiness.js";
import type { Signal } from "./member.js";
import { FATAL } from "./member.js";

let arrived: Signal[] = [];

/** `null` without koffi, and in a worker thread. */
const secondLoop = lazy(() => {
  const uv = isWorkerThread() ? null : libuv();
  return (
    uv &&
    orElse(null, () => ({
      uv,
      callback: signalCallback((number) => arrived.push(signalName(number) as Signal)),
      loop: allocate(uv.loopSize()),
      handles: FATAL.map((signal) => [allocate(uv.handleSize(UV_SIGNAL)), constants.signals[signal]] as const),
    }))
  );
});

const [ALL_SIGNALS, savedMask] = [Buffer.alloc(SIGSET_SIZE, 0xff), Buffer.alloc(SIGSET_SIZE)];

/**
 * Linux may have woken another thread for a signal, which a busy machine runs late. A thread that changes its mask takes
 * what is still pending itself.
 */
function takePending(): void {
  linux()?.pthread_sigmask(SIG_BLOCK, ALL_SIGNALS, savedMask);
  linux()?.pthread_sigmask(SIG_SETMASK, savedMask, null);
}

export interface EarlySignals {
  /** The signals that have come since the last call. */
  take(): Signal[];
  /** Drops one that has been heard otherwise, and says whether it was there. */
  forget(signal: Signal): boolean;
  /** Gives those that came up to the very end. */
  close(): Signal[];
}

/** `undefined` where that cannot be done. There is one at a time. */
export function hearSignalsEarly(): EarlySignals | undefined {
  fillStandardDescriptors();
  const bound = secondLoop();
  if (bound?.uv.loopInit(bound.loop) !== 0) return undefined;
  const { uv, loop, handles, callback } = bound;
  const start = (): void => {
    for (const [handle, number] of handles) uv.signalStart(handle, callback, number);
  };
  const poll = (): unknown => uv.run(loop, UV_RUN_NOWAIT);
  for (const [handle] of handles) uv.signalInit(loop, handle);
  start();
  arrived = [];
  return {
    take() {
      takePending();
      poll();
      return arrived.splice(0);
    },
    forget(signal) {
      poll();
      return arrived.includes(signal) && arrived.splice(arrived.indexOf(signal), 1).length > 0;
    },
    close() {
      poll();
      for (const [handle] of handles) uv.signalStop(handle);
      // libuv drops a signal whose handle has stopped, so for one that came just now they are started again.
      if (isReady(uv.backendFd(loop), "read")) {
        start();
        poll();
      }
      for (const [handle] of handles) uv.close(handle, null);
      // A handle with a signal on its way closes only once that has been read.
      while (uv.loopClose(loop) !== 0) poll();
      return arrived.splice(0);
    },
  };
}
