import type { Engine } from "../engine.js";
import { errno } from "../ffi/bind.js";
import { ICANON, ISIG, O_CLOEXEC, O_NOCTTY, O_NONBLOCK, TCSANOW, TERMIOS } from "../ffi/linux.js";
import { ERRNO } from "../ffi/posix.js";
import type { System } from "./system.js";

/** Saves what a run would otherwise change for the whole process. */
export function parentState(libc: System): Pick<Engine, "saveTerminalModes"> {
  let hasNone = false;

  const onTerminal = (call: (fd: number) => number): boolean => {
    if (hasNone) return false;
    const fd = libc.open("/dev/tty", O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    hasNone = fd < 0 && errno() === ERRNO.ENXIO;
    if (fd < 0) return false;
    const succeeded = call(fd) === 0;
    libc.close(fd);
    return succeeded;
  };

  return {
    saveTerminalModes() {
      const termios = new Uint32Array(TERMIOS.size);
      if (!onTerminal((fd) => libc.tcgetattr(fd, termios))) return undefined;
      return {
        raw: ((termios[TERMIOS.localFlags] ?? 0) & (ISIG | ICANON)) === 0,
        restore: () => void onTerminal((fd) => libc.tcsetattr(fd, TCSANOW, termios)),
      };
    },
  };
}
