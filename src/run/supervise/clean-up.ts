// After a signal, code that has learnt of it may start programs to clean up, and other code may not. A script can have
// both at once, in two branches of a `Promise.all`. So what follows from the news is traced: a callback is informed if
// informed code has set it up or has woken it. Tracing is slow, and so begins only with the news.
import { createHook, executionAsyncResource } from "node:async_hooks";
import type * as V8 from "node:v8";
import { allFrames } from "../../base/call-site.js";
import { lazy } from "../../base/lazy.js";
import { requireBuiltin } from "../../base/modules.js";

/** Bun and Deno cannot trace callbacks, so there all code counts as informed once any is. */
const CAN_TRACE = !process.versions.bun && !process.versions.deno;

/** Rounds of the microtask queue in which informed code can go on without settling a promise, with one to spare. */
const QUIET_ROUNDS = 3;

/** Promises, timers and the like. */
const informed = new WeakSet<object>();
const markers = new WeakSet<object>();
/** Set while informed code runs. */
let current: Span | undefined;
/** The stack on which the running code had the news, until an async function has taken it. */
let newsStack: string[] | undefined;

/**
 * A stretch of informed code, and the microtasks that follow from it. No hook sees an `await` from before the tracing.
 * But what the code queues stands in one row, and so does all that this row queues. A marker goes round at each end.
 */
class Span {
  roundsLeft = QUIET_ROUNDS;
  #hasEnded = false;

  constructor() {
    if (CAN_TRACE) queueMarker(this.#open);
  }

  /** Ends the stretch at the running code. The callbacks of `settling`, which are about to be queued, belong to it. */
  end(settling?: Promise<unknown>): void {
    this.#hasEnded = true;
    current = newsStack = undefined;
    queueMarker(this.#close, settling);
  }

  readonly #open = (): void => {
    if (!this.#hasEnded) this.end();
    if (this.roundsLeft === 0) return;
    queueMarker(this.#open);
    current = this;
  };

  readonly #close = (): void => {
    current = undefined;
    if (--this.roundsLeft > 0) queueMarker(this.#close);
  };
}

const NOW: Promise<unknown> = Promise.resolve();

function queueMarker(action: () => void, after = NOW): void {
  // Not `after.then`, which a subclass may have given a side effect.
  markers.add(NOW.then.call(after, action, action));
}

const startTracing = lazy(() => {
  requireBuiltin<typeof V8>("node:v8").promiseHooks.createHook({ init: onPromise, settled: onSettled });
  const begun: (Span | undefined)[] = [];
  return createHook({
    init: (_id, _type, _trigger, resource) => void (current && informed.add(resource)),
    before() {
      const callback = executionAsyncResource();
      const begins = !current && informed.has(callback) && !markers.has(callback);
      if (begins) current = new Span();
      begun.push(begins ? current : undefined);
    },
    after: () => begun.pop()?.end(),
  }).enable();
});

function onPromise(promise: Promise<unknown>, awaited: Promise<unknown> | undefined): void {
  if (!awaited) return;
  if (current || informed.has(awaited)) informed.add(promise);
  if (isLeavingNews(onPromise)) current?.end();
}

function onSettled(promise: Promise<unknown>): void {
  if (!current || markers.has(promise)) return;
  informed.add(promise);
  current.roundsLeft = QUIET_ROUNDS;
  if (isLeavingNews(onSettled)) current.end(promise);
}

/** Whether the function that awaits or ends here is on the stack of the news. Its caller then goes on, and knows nothing. */
function isLeavingNews(hook: (...args: never[]) => void): boolean {
  if (!newsStack) return false;
  const callers = allFrames(hook)
    .filter((frame) => !frame.includes("node:internal/promise_hooks"))
    .slice(1);
  const start = newsStack.length - callers.length;
  return start > 0 && callers.every((frame, index) => frame === newsStack?.[start + index]);
}

/**
 * From here on, the running code and all that follows from it is clean-up. The news gets only as far up the stack as the
 * nearest async function. In `Promise.all([a(), b()])`, `b` is called right after `a` has had it, and is no clean-up.
 */
export function beginCleanUp(): void {
  if (current) return;
  current = new Span();
  if (!CAN_TRACE) return;
  startTracing();
  newsStack = allFrames(beginCleanUp);
}

export function isCleaningUp(): boolean {
  return current !== undefined;
}
