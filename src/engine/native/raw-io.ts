import { systemError } from "../../base/errno.js";
import { setImmediate } from "../../base/timer.js";
import { errno } from "../ffi/bind.js";
import { ERRNO } from "../ffi/posix.js";
import { atExit } from "../owner/exit.js";
import { AGAIN, GONE, type RawIo } from "../pump.js";
import { pollingWatch, type Watch } from "../watches.js";
import type { Poll, System } from "./system.js";

const EVENTS = { readable: { readable: true }, writable: { writable: true } };

let scheduled = false;

/**
 * koffi calls back outside Node's callback scope, so the promises settled there would wait for some unrelated event.
 * Node runs microtasks after an immediate. Every native callback comes through `watch` below, and so through here.
 */
function runMicrotasksSoon(): void {
  if (scheduled) return;
  scheduled = true;
  setImmediate(() => {
    scheduled = false;
  });
}

/** The watches that do not keep the script alive, and so may be open when it ends. */
const unheld = new Set<Poll>();
let unhook: (() => void) | undefined;

/** Node turns its event loop once more while it shuts down, and a callback of koffi's then aborts the process. */
function stopAtExit(poll: Poll, isWanted: boolean): void {
  if (isWanted) unheld.add(poll);
  else unheld.delete(poll);
  if (unheld.size > 0)
    unhook ??= atExit(() => {
      for (const each of unheld) each.stop();
    });
  else {
    unhook?.();
    unhook = undefined;
  }
}

export function nativeIo(libc: System): RawIo {
  return {
    read(fd, into) {
      const count = libc.read(fd, into, into.length);
      if (count >= 0) return count;
      const code = errno();
      if (code === ERRNO.EAGAIN || code === ERRNO.EINTR) return AGAIN;
      // This is how a terminal says that its last user has closed it.
      if (code === ERRNO.EIO) return 0;
      throw systemError(code, "read");
    },
    write(fd, bytes) {
      const count = libc.write(fd, bytes, bytes.length);
      if (count >= 0) return count;
      const code = errno();
      if (code === ERRNO.EAGAIN || code === ERRNO.EINTR) return AGAIN;
      if (code === ERRNO.EPIPE || code === ERRNO.EIO) return GONE;
      throw systemError(code, "write");
    },
    watch(fd, event, ready): Watch {
      // koffi's poll handles abort the whole process if their thread is terminated while they are open.
      if (!libc.isStableThread) return pollingWatch(ready);
      const callback = (): void => {
        runMicrotasksSoon();
        ready();
      };
      const poll = libc.watch(fd, EVENTS[event], callback);
      return {
        pause: () => poll.stop(),
        resume: () => poll.start(EVENTS[event], callback),
        keepAlive(on) {
          if (on) poll.ref();
          else poll.unref();
          stopAtExit(poll, !on);
        },
        close() {
          stopAtExit(poll, false);
          poll.close();
        },
      };
    },
  };
}
