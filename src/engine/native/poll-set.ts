import { ignore } from "../../base/promise.js";
import type { BlockingEngine } from "../engine.js";
import type { RawIo } from "../pump.js";
import type { Libc } from "./libc.js";

const EVENTS = { readable: 1, writable: 4 };

/** Watches that are served by `poll`, in place of the event loop. */
export function pollSet(libc: Libc): Pick<RawIo, "watch"> & Pick<BlockingEngine, "turn"> {
  const poll = libc.bind<(fds: Int32Array, count: number, milliseconds: number) => number>("poll", "int", [
    "void *",
    "ulong",
    "int",
  ]);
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
      if (poll(fds, entries.length, milliseconds) <= 0) return;
      for (const [index, entry] of entries.entries())
        if ((fds[2 * index + 1] as number) >>> 16 && watched.has(entry)) entry.ready();
    },
  };
}
