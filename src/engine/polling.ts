import { clearImmediate, setImmediate } from "node:timers";
import { Timer } from "../base/timer.js";
import type { Watch } from "./pump.js";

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
