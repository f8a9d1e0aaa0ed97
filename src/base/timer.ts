import {
  clearImmediate as nodeClearImmediate,
  clearTimeout as nodeClearTimeout,
  setImmediate as nodeSetImmediate,
  setTimeout as nodeSetTimeout,
} from "node:timers";
import { setActive } from "./active-resources.js";

// Processes run in real time. Test runners fake the globals and patch `node:timers`, so both are avoided from here on.
const [clearTimeout, setTimeout] = [nodeClearTimeout, nodeSetTimeout];
export const [clearImmediate, setImmediate] = [nodeClearImmediate, nodeSetImmediate];

/** Milliseconds on a clock that only goes forward. Fake timers replace `performance.now`, and leave this one. */
export function now(): number {
  return process.uptime() * 1000;
}

/** `queueMicrotask`, which fake timers replace too. `action` must not throw. */
export function inMicrotask(action: () => unknown): void {
  void Promise.resolve().then(action);
}

/** `setTimeout` fires at once when given more than this. */
const LONGEST = 2 ** 31 - 1;

/** A timeout of any length, `Infinity` included. */
export class Timer {
  #handle: NodeJS.Timeout | undefined;
  #keepsAlive = true;

  constructor(milliseconds: number, fire: () => void) {
    const end = (): void => {
      this.#release();
      fire();
    };
    const wait = (left: number): void => {
      this.#handle = setTimeout(left > LONGEST ? () => wait(left - LONGEST) : end, Math.min(left, LONGEST));
      this.keepAlive(this.#keepsAlive);
    };
    wait(milliseconds);
  }

  keepAlive(on: boolean): this {
    this.#keepsAlive = on;
    if (on) this.#handle?.ref();
    else this.#handle?.unref();
    setActive(this, "Timeout", on && this.#handle !== undefined);
    return this;
  }

  cancel(): void {
    clearTimeout(this.#handle);
    this.#release();
  }

  #release(): void {
    this.#handle = undefined;
    setActive(this, "Timeout", false);
  }
}

/** An end that came while the thread was blocked takes this many turns to be heard of, read to its end and judged. */
const CATCH_UP_TURNS = 4;

/**
 * A limit on time. Timers come first in a turn of the event loop, so after a busy spell one would fire before what has
 * ended in time is seen. This one lets the loop catch up first, and may still be cancelled meanwhile.
 */
export class Deadline extends Timer {
  #isCancelled = false;

  constructor(milliseconds: number, fire: () => void, due?: () => void) {
    super(milliseconds, () => {
      due?.();
      void catchUp().then(() => this.#isCancelled || fire());
    });
  }

  override cancel(): void {
    this.#isCancelled = true;
    super.cancel();
  }
}

export async function catchUp(): Promise<void> {
  for (let turn = 0; turn < CATCH_UP_TURNS; turn++) await nextTurn();
}

/** Resolves after the event loop has had a turn. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Resolves after a time. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => new Timer(milliseconds, resolve));
}

/** Resolves after the event loop has polled, and so has delivered any signal that was on its way. */
export async function twoTurns(): Promise<void> {
  await nextTurn();
  await nextTurn();
}

/** Blocks the thread, for the few places that cannot return to the event loop. */
export function block(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Milliseconds of synchronous work after which the event loop gets a turn. */
export const TIME_SLICE = 2;
