import { ignore } from "../../base/promise.js";
import type { BlockingEngine } from "../engine.js";
import { POLLIN, POLLOUT } from "../ffi/linux.js";
import type { RawIo } from "../pump.js";
import type { System } from "./system.js";

const EVENTS = { readable: POLLIN, writable: POLLOUT };

/** Watches that are served by `poll`, in place of the event loop. */
export function pollSet(libc: System): Pick<RawIo, "watch"> & Pick<BlockingEngine, "turn"> {
  const watched = new Set<{ readonly fd: number; readonly events: number; ready(): unknown }>();
  return {
    watch(fd, event, ready) {
      const entry = { fd, events: EVENTS[event], ready };
      const pause = (): void => void watched.delete(entry);
      watched.add(entry);
      return { pause, close: pause, resume: () => void watched.add(entry), keepAlive: ignore };
    },
    turn(milliseconds) {
      const entries = [...watched];
      // A `struct pollfd` is the descriptor, and a word whose halves are the events asked for and those that came.
      const fds = Int32Array.from(entries.flatMap(({ fd, events }) => [fd, events]));
      if (libc.poll(fds, entries.length, milliseconds) <= 0) return;
      for (const [index, entry] of entries.entries())
        if ((fds[2 * index + 1] as number) >>> 16 && watched.has(entry)) entry.ready();
    },
  };
}
