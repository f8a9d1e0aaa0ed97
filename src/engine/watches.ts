import { clearImmediate, setImmediate, Timer } from "../base/timer.js";
import type { Handle } from "./handles.js";

/** Calls back when a descriptor may be ready. */
export interface Watch extends Handle {
  pause(): void;
  resume(): void;
  close(): void;
}

/** Milliseconds. A program that fills an unwatched pipe waits at most this long, once. */
const WATCH_DELAY = 30;

/** Tries made at once after progress, because a busy peer answers in less than a timer's millisecond. */
const EAGER_TRIES = 8;
const LONGEST_WAIT = 20;

/** A watch for what the event loop cannot watch: it tries again and again, less often the longer nothing happens. */
export function pollingWatch(ready: () => boolean): Watch {
  let [misses, active, keepsAlive] = [0, false, true];
  let immediate: NodeJS.Immediate | undefined;
  let timer: Timer | undefined;
  const pause = (): void => {
    active = false;
    clearImmediate(immediate);
    timer?.cancel();
  };
  const schedule = (): void => {
    pause();
    active = true;
    if (misses < EAGER_TRIES && keepsAlive) immediate = setImmediate(attempt);
    else timer = new Timer(Math.min(Math.max(misses - EAGER_TRIES, 1), LONGEST_WAIT), attempt).keepAlive(keepsAlive);
  };
  const attempt = (): void => {
    misses = ready() ? 0 : misses + 1;
    if (active) schedule();
  };
  schedule();
  return {
    pause,
    close: pause,
    resume() {
      misses = 0;
      schedule();
    },
    keepAlive(on) {
      keepsAlive = on;
      timer?.keepAlive(on);
    },
  };
}

/** A watch that begins after {@link WATCH_DELAY}, or as soon as it is paused or resumed. */
export function delayedWatch(begin: () => Watch): Watch {
  let watch: Watch | undefined;
  let keepsAlive = true;
  const begun = (): Watch => {
    timer.cancel();
    watch ??= begin();
    watch.keepAlive(keepsAlive);
    return watch;
  };
  const timer = new Timer(WATCH_DELAY, begun);
  return {
    pause: () => begun().pause(),
    resume: () => begun().resume(),
    keepAlive(on) {
      keepsAlive = on;
      (watch ?? timer).keepAlive(on);
    },
    close: () => (watch ? watch.close() : timer.cancel()),
  };
}
