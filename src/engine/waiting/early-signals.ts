// Node hears of a signal only when its event loop turns. libuv tells every loop that listens, so a second one, which
// runs nothing else, can be asked at any time.

import { constants } from "node:os";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { ignore } from "../../base/promise.js";
import { signalName } from "../../result/status.js";
import { loadKoffi } from "../koffi.js";
import type { Signal } from "../owner/member.js";
import { FATAL } from "../owner/member.js";
import { isWorkerThread } from "../parent/real-process.js";
import { fillStandardDescriptors } from "../parent/standard-descriptors.js";
import { isReady } from "./readiness.js";

const [UV_SIGNAL, UV_RUN_NOWAIT] = [16, 2];
const [SIG_BLOCK, SIG_SETMASK] = [0, 2];

const SIGNATURES = {
  uv_loop_size: "size_t()",
  uv_handle_size: "size_t(int)",
  uv_loop_init: "int(void *)",
  uv_loop_close: "int(void *)",
  uv_backend_fd: "int(void *)",
  uv_signal_stop: "int(void *)",
  uv_run: "int(void *, int)",
  uv_signal_init: "int(void *, void *)",
  uv_signal_start: "int(void *, void *, int)",
  uv_close: "void(void *, void *)",
} as const;

let arrived: Signal[] = [];

/** `null` without koffi, and in a worker thread. */
const libuv = lazy(() =>
  orElse(null, () => {
    if (isWorkerThread()) return null;
    const koffi = loadKoffi();
    const node = koffi.load(process.platform === "win32" ? process.execPath : null);
    const entries = Object.entries(SIGNATURES).map(([name, text]) => [name, node.func(text.replace("(", ` ${name}(`))]);
    const uv = Object.fromEntries(entries) as Record<keyof typeof SIGNATURES, (...values: unknown[]) => number>;
    const note = (_: unknown, number: number): unknown => arrived.push(signalName(number) as Signal);
    // libuv keeps pointers to these, also while Node tears its heap down.
    const allocate = (size: number): unknown => koffi.alloc("uint8_t", Number(size));
    return {
      uv,
      callback: koffi.register(note, koffi.pointer(koffi.proto("void", ["void *", "int"]))),
      loop: allocate(uv.uv_loop_size()),
      handles: FATAL.map((signal) => [allocate(uv.uv_handle_size(UV_SIGNAL)), constants.signals[signal]] as const),
    };
  }),
);

/**
 * Linux may have woken another thread for a signal, which a busy machine runs late. A thread that changes its mask takes
 * what is still pending itself.
 */
const takePending = lazy((): (() => void) => {
  if (process.platform !== "linux") return ignore;
  const setMask = loadKoffi().load(null).func("int pthread_sigmask(int, void *, void *)");
  const [all, before] = [Buffer.alloc(128, 0xff), Buffer.alloc(128)];
  return () => {
    setMask(SIG_BLOCK, all, before);
    setMask(SIG_SETMASK, before, null);
  };
});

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
  const bound = libuv();
  if (bound?.uv.uv_loop_init(bound.loop) !== 0) return undefined;
  const { uv, loop, handles, callback } = bound;
  const start = (): void => {
    for (const [handle, number] of handles) uv.uv_signal_start(handle, callback, number);
  };
  const poll = (): unknown => uv.uv_run(loop, UV_RUN_NOWAIT);
  for (const [handle] of handles) uv.uv_signal_init(loop, handle);
  start();
  arrived = [];
  return {
    take() {
      takePending()();
      poll();
      return arrived.splice(0);
    },
    forget(signal) {
      poll();
      return arrived.includes(signal) && arrived.splice(arrived.indexOf(signal), 1).length > 0;
    },
    close() {
      poll();
      for (const [handle] of handles) uv.uv_signal_stop(handle);
      // libuv drops a signal whose handle has stopped, so for one that came just now they are started again.
      if (process.platform !== "win32" && isReady(uv.uv_backend_fd(loop), "read")) {
        start();
        poll();
      }
      for (const [handle] of handles) uv.uv_close(handle, null);
      // A handle with a signal on its way closes only once that has been read.
      while (uv.uv_loop_close(loop) !== 0) poll();
      return arrived.splice(0);
    },
  };
}
