// How code under `main()` learns that a signal is ending the script.
import { setMaxListeners } from "node:events";
import { lazy } from "../../base/lazy.js";
import type { Signal } from "../../engine/owner/member.js";
import { beginCleanUp } from "./clean-up.js";

/** Aborts when a signal is ending a script that runs under `main()`. */
export const interruption: () => AbortController = lazy(() => {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
});

export function interruptionBy(signal: Signal): DOMException {
  return new DOMException(`The script was interrupted by ${signal}.`, "AbortError");
}

/** Tells the code that listens to the `signal` of `main()`. */
export function abort(signal: Signal): void {
  beginCleanUp();
  interruption().abort(interruptionBy(signal));
  informLateReaders(interruption().signal);
}

let hasThrown = false;

/** Code that was not listening may take the error from an aborted signal later, as `throwIfAborted()` and Node's timers do. */
export function informLateReaders(signal: AbortSignal): void {
  if (Object.hasOwn(signal, "reason")) return;
  const { reason } = signal;
  const get = (): unknown => {
    hasThrown = true;
    beginCleanUp();
    return reason;
  };
  const throwIfAborted = (): never => {
    throw get();
  };
  Object.defineProperties(signal, { reason: { get }, throwIfAborted: { value: throwIfAborted } });
}

/** Tells the running code, which is under `main()`, that the script is ending. Gives the error to throw. */
export function inform(signal: Signal): unknown {
  hasThrown = true;
  abort(signal);
  return interruption().signal.reason;
}

/** Whether some code has had an error for the signal, and so may be in a `finally` block. */
export function wasToldByError(): boolean {
  return hasThrown;
}
