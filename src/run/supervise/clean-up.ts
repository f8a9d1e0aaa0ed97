// After a signal, code that has learnt of it may start programs to clean up, and other code may not. A script can have
// both at once, in two branches of a `Promise.all`. So what follows from the news is traced. Tracing is slow, and begins
// only with the first news. A callback that was set up later is informed if informed code has set it up, or has settled
// the promise that it waits for. An older one is informed if it is woken after the news, in the same turn.
import { createHook, executionAsyncResource } from "node:async_hooks";
import type * as V8 from "node:v8";
import { allFrames } from "../../base/call-site.js";
import { lazy } from "../../base/lazy.js";
import { requireBuiltin } from "../../base/modules.js";
import { defer } from "../../base/timer.js";

/** Bun and Deno cannot trace callbacks, so there all code counts as informed once any is. */
const CAN_TRACE = !process.versions.bun && !process.versions.deno;

/** Whether the running code is informed. */
let isInformed = false;
/** What that was before each of the callbacks that are running now. */
const outer: boolean[] = [];
const informed = new WeakMap<object, boolean>();
const awaitedBy = new WeakMap<object, object>();
/** The stack on which the news was thrown, until an async function has taken it. */
let thrownOn: string[] | undefined;

const startTracing = lazy(() => {
  requireBuiltin<typeof V8>("node:v8").promiseHooks.createHook({ init: onPromise, settled: onSettled });
  return createHook({
    init: (_id, type, _trigger, resource) => void (type === "PROMISE" || informed.set(resource, isInformed)),
    before() {
      const callback = executionAsyncResource();
      outer.push(isInformed);
      if (informed.get(callback) || informed.get(awaitedBy.get(callback) ?? callback)) beginCleanUp();
      else if (informed.has(callback)) isInformed = false;
    },
    after() {
      if (outer.pop()) isInformed = true;
    },
  }).enable();
});

function onPromise(promise: object, awaited: object | undefined): void {
  informed.set(promise, isInformed);
  if (!awaited) return;
  awaitedBy.set(promise, awaited);
  endAtReturn(onPromise);
}

function onSettled(promise: object): void {
  if (isInformed) informed.set(promise, true);
  endAtReturn(onSettled);
}

/** If the function that awaits or ends here was on the stack of the throw, its caller goes on, and knows nothing. */
function endAtReturn(hook: (...args: never[]) => void): void {
  if (!thrownOn) return;
  const [current, ...callers] = allFrames(hook).filter((frame) => !frame.includes("node:internal/promise_hooks"));
  const start = thrownOn.length - callers.length;
  if (!current || start < 1 || callers.some((frame, index) => frame !== thrownOn?.[start + index])) return;
  thrownOn = undefined;
  isInformed = false;
}

/** From here on, the running code and all that follows from it is clean-up. */
export function beginCleanUp(): void {
  if (isInformed) return;
  if (CAN_TRACE) {
    startTracing();
    // A tick from a microtask comes after all other microtasks. Neither may count as informed, or they would never end.
    defer(() => {
      thrownOn = undefined;
      process.nextTick(() => {
        isInformed = false;
        outer.length = 0;
      });
      isInformed = true;
    });
  }
  isInformed = true;
}

/**
 * For news that is about to be thrown at a synchronous caller. It gets only as far as the nearest async function. In
 * `Promise.all([a(), b()])`, `b` is called right after `a` has had it, and is no clean-up.
 */
export function endCleanUpAtAsyncCaller(): void {
  if (CAN_TRACE) thrownOn = allFrames(endCleanUpAtAsyncCaller);
}

export function isCleaningUp(): boolean {
  return isInformed;
}
