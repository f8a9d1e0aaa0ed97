import { lazy } from "../../base/lazy.js";
import type { Engine } from "../engine.js";
import { ERRNO, ICANON, ISIG, type Libc, LOCAL_FLAGS, O_CLOEXEC, O_NOCTTY, O_NONBLOCK, TCSANOW } from "./libc.js";

type Call = (...parameters: unknown[]) => number;

/** Saves what a run would otherwise change for the whole process. */
export function parentState(libc: Libc): Pick<Engine, "saveTerminalModes"> {
  const bind = (name: string, ...types: string[]): (() => Call) => lazy(() => libc.bind<Call>(name, "int", types));
  const open = bind("open", "str", "int");
  const tcgetattr = bind("tcgetattr", "int", "void *");
  const tcsetattr = bind("tcsetattr", "int", "int", "void *");

  let hasNone = false;

  const onTerminal = (call: (fd: number) => number): boolean => {
    if (hasNone) return false;
    const fd = open()("/dev/tty", O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    hasNone = fd < 0 && libc.errno() === ERRNO.ENXIO;
    if (fd < 0) return false;
    const succeeded = call(fd) === 0;
    libc.close(fd);
    return succeeded;
  };

  return {
    saveTerminalModes() {
      const termios = new Uint32Array(16);
      if (!onTerminal((fd) => tcgetattr()(fd, termios))) return undefined;
      return {
        raw: ((termios[LOCAL_FLAGS] ?? 0) & (ISIG | ICANON)) === 0,
        restore: () => void onTerminal((fd) => tcsetattr()(fd, TCSANOW, termios)),
      };
    },
  };
}
