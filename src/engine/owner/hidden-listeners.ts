import { EventEmitter } from "node:events";
import { realProcess } from "../parent/real-process.js";
import type { Signal } from "./member.js";

/** tsx listens for signals in the script's process, and hides that from `process.listeners` and `listenerCount`. */
export function hiddenListeners(signal: Signal): NodeJS.SignalsListener[] {
  const shown = realProcess().listeners(signal);
  const all = EventEmitter.prototype.listeners.call(realProcess(), signal) as NodeJS.SignalsListener[];
  return all.filter((listener) => !shown.includes(listener));
}
