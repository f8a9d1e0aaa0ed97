// Node's own handler for SIGINT and SIGTERM takes the terminal out of raw mode. Removing a listener leaves no handler at all.

import { constants } from "node:os";
import type { ReadStream } from "node:tty";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { ignore } from "../../base/promise.js";
import { inMicrotask } from "../../base/timer.js";
import { loadKoffi } from "../koffi.js";
import { isWorkerThread, realProcess } from "../parent/real-process.js";
import { replaceSetRawMode } from "../parent/replacements.js";
import { stdinIsTerminal } from "../parent/terminal.js";
import { hiddenListeners } from "./hidden-listeners.js";

/** Larger than `struct sigaction` in any libc. */
const SIGACTION_SIZE = 256;
/** Where it has its flags on 64-bit Linux. */
const FLAGS_OFFSET = 136;
const SA_RESETHAND = 0x8000_0000;

const sigaction = lazy(() => orElse(null, () => loadKoffi().load(null).func("int sigaction(int, void *, void *)")));

let guardsRawMode = false;

/** Gives the function that puts those handlers back. Where that cannot be done, `onEnd` stands in for them while the terminal is raw. */
export function keepDefaultHandlers(onEnd: (hook: () => void) => () => void): () => void {
  // A worker thread hears no signals, and has no terminal.
  if (process.platform === "win32" || isWorkerThread()) return ignore;
  // Node's handler raises the signal again, and so needs SA_RESETHAND. A Mac never reports that flag, and would spin.
  const call = process.platform === "linux" && /^(?:x64|arm64)$/.test(process.arch) && sigaction();
  if (!call) return guardRawMode(onEnd);
  const unheard = (name: NodeJS.Signals): boolean =>
    realProcess().listenerCount(name) + hiddenListeners(name).length === 0;
  const saved = (["SIGINT", "SIGTERM"] as const).filter(unheard).map((name) => {
    const action = Buffer.allocUnsafe(SIGACTION_SIZE);
    call(constants.signals[name], null, action);
    action.writeUInt32LE((action.readUInt32LE(FLAGS_OFFSET) | SA_RESETHAND) >>> 0, FLAGS_OFFSET);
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
  inMicrotask(() => follow(process.stdin));
  return ignore;
}
