// After a signal, code that has learnt of it may start programs to clean up, and other code may not. A script can have
// both at once, in two branches of a `Promise.all`. So what follows from the news is traced: the rest of the turn in
// which it is given, and every callback that is set up from there.
import { createHook, executionAsyncResource } from "node:async_hooks";
import { setMaxListeners } from "node:events";
import { lazy } from "../../base/lazy.js";
import { defer } from "../../base/timer.js";
import type { Signal } from "../../engine/owner/member.js";

/** Aborts when a signal is ending a script that runs under `main()`. */
export const interruption: () => AbortController = lazy(() => {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
});

const informed = new WeakSet<object>();
let isInformed = false;

/** Bun and Deno cannot trace callbacks, so there all code counts as informed once any is. */
const CAN_TRACE = !process.versions.bun && !process.versions.deno;

const hook = lazy(() =>
  createHook({
    init: (_id, _type, _trigger, resource) => void (isInformed && informed.add(resource)),
    before: () => void (informed.has(executionAsyncResource()) && beginCleanUp()),
  }),
);

/** From here on, the running code and all that follows from it is clean-up. */
export function beginCleanUp(): void {
  if (isInformed) return;
  if (CAN_TRACE) {
    hook().enable();
    // A tick from a microtask comes after all other microtasks. Neither may count as informed, or they would never end.
    defer(() => {
      isInformed = false;
      process.nextTick(() => {
        isInformed = false;
      });
      isInformed = true;
    });
  }
  isInformed = true;
}

export function isCleaningUp(): boolean {
  return isInformed;
}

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
