// Node's own handler for SIGINT and SIGTERM takes the terminal out of raw mode. Removing a listener leaves no handler at all.
import { constants } from "node:os";
import type { ReadStream } from "node:tty";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { ignore } from "../../base/promise.js";
import { defer } from "../../base/timer.js";
import { loadKoffi } from "../koffi.js";
import { isWorkerThread, realProcess } from "../parent/real-process.js";
import { replaceSetRawMode } from "../parent/replacements.js";
import { stdinIsTerminal } from "../parent/terminal.js";

/** Larger than `struct sigaction` in any libc. */
const SIGACTION_SIZE = 256;

const sigaction = lazy(() => orElse(null, () => loadKoffi().load(null).func("int sigaction(int, void *, void *)")));

let guardsRawMode = false;

/** Gives the function that puts those handlers back. Without libc, `onEnd` stands in for them while the terminal is raw. */
export function keepDefaultHandlers(onEnd: (hook: () => void) => () => void): () => void {
  // A worker thread hears no signals, and has no terminal.
  if (process.platform === "win32" || isWorkerThread()) return ignore;
  const call = sigaction();
  if (!call) return guardRawMode(onEnd);
  const unheard = (name: NodeJS.Signals): boolean => realProcess().listenerCount(name) === 0;
  const saved = (["SIGINT", "SIGTERM"] as const).filter(unheard).map((name) => {
    const action = Buffer.allocUnsafe(SIGACTION_SIZE);
    call(constants.signals[name], null, action);
    return { name, action };
  });
  return () => {
    for (const { name, action } of saved) if (unheard(name)) call(constants.signals[name], action, null);
  };
}

function guardRawMode(onEnd: (hook: () => void) => () => void): () => void {
  if (guardsRawMode || !stdinIsTerminal()) return ignore;
  guardsRawMode = true;
  let unhook: (() => void) | undefined;
  const follow = (stream: ReadStream): void => {
    unhook?.();
    unhook = stream.isRaw ? onEnd(() => orElse(undefined, () => void stream.setRawMode(false))) : undefined;
  };
  replaceSetRawMode(follow);
  defer(() => follow(process.stdin));
  return ignore;
}
