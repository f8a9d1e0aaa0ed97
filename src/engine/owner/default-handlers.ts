// Node's own handler for SIGINT and SIGTERM takes the terminal out of raw mode. Removing a listener leaves no handler at all.

import { constants } from "node:os";
import type { ReadStream } from "node:tty";
import { orElse } from "../../base/errors.js";
import { ignore } from "../../base/promise.js";
import { inMicrotask } from "../../base/timer.js";
import { linux, SA_RESETHAND, SIGACTION } from "../ffi/linux.js";
import { isWorkerThread, realProcess } from "../parent/real-process.js";
import { replaceSetRawMode } from "../parent/replacements.js";
import { stdinIsTerminal } from "../parent/terminal.js";
import { hiddenListeners } from "./hidden-listeners.js";

let guardsRawMode = false;

/** Gives the function that puts those handlers back. Where that cannot be done, `onEnd` stands in for them while the terminal is raw. */
export function keepDefaultHandlers(onEnd: (hook: () => void) => () => void): () => void {
  // A worker thread hears no signals, and has no terminal.
  if (process.platform === "win32" || isWorkerThread()) return ignore;
  // Node's handler raises the signal again, and so needs SA_RESETHAND. A Mac never reports that flag, and would spin.
  const libc = linux();
  if (!libc) return guardRawMode(onEnd);
  const unheard = (name: NodeJS.Signals): boolean =>
    realProcess().listenerCount(name) + hiddenListeners(name).length === 0;
  const saved = (["SIGINT", "SIGTERM"] as const).filter(unheard).map((name) => {
    const action = Buffer.allocUnsafe(SIGACTION.size);
    libc.sigaction(constants.signals[name], null, action);
    action.writeUInt32LE((action.readUInt32LE(SIGACTION.flags) | SA_RESETHAND) >>> 0, SIGACTION.flags);
    return { name, action };
  });
  return () => {
    for (const { name, action } of saved) if (unheard(name)) libc.sigaction(constants.signals[name], action, null);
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
  inMicrotask(() => follow(process.stdin));
  return ignore;
}
