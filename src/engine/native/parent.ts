import { constants } from "node:os";
import { lazy } from "../../base/lazy.js";
import type { Engine } from "../engine.js";
import { realProcess } from "../parent/hooks.js";
import { ICANON, ISIG, type Libc, LOCAL_FLAGS, O_CLOEXEC, O_NOCTTY, O_NONBLOCK, TCSANOW } from "./libc.js";

type Call = (...parameters: unknown[]) => number;

/** Larger than `struct sigaction` in any libc. */
const SIGACTION_SIZE = 256;

/** Saves what a run would otherwise change for the whole process. */
export function parentState(libc: Libc): Pick<Engine, "saveSignalHandlers" | "saveTerminalModes"> {
  const bind = (name: string, ...types: string[]): (() => Call) => lazy(() => libc.bind<Call>(name, "int", types));
  const sigaction = bind("sigaction", "int", "void *", "void *");
  const open = bind("open", "str", "int");
  const tcgetattr = bind("tcgetattr", "int", "void *");
  const tcsetattr = bind("tcsetattr", "int", "int", "void *");

  const onTerminal = (call: (fd: number) => number): boolean => {
    const fd = open()("/dev/tty", O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) return false;
    const succeeded = call(fd) === 0;
    libc.close(fd);
    return succeeded;
  };

  return {
    // Node's own handler of these two restores the terminal. Removing a listener leaves no handler at all.
    saveSignalHandlers() {
      const unheard = (name: NodeJS.Signals): boolean => libc.isStableThread && realProcess().listenerCount(name) === 0;
      const saved = (["SIGINT", "SIGTERM"] as const).filter(unheard).map((name) => {
        const action = Buffer.allocUnsafe(SIGACTION_SIZE);
        sigaction()(constants.signals[name], null, action);
        return { name, action };
      });
      return () => {
        for (const { name, action } of saved) if (unheard(name)) sigaction()(constants.signals[name], action, null);
      };
    },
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
