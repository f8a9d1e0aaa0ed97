import { clearTimeout, setImmediate, setTimeout } from "node:timers";

/** `setTimeout` fires at once when given more than this. */
const LONGEST = 2 ** 31 - 1;

/** A timeout of any length, `Infinity` included. */
export class Timer {
  #handle: NodeJS.Timeout | undefined;
  #keepsAlive = true;

  constructor(milliseconds: number, fire: () => void) {
    const wait = (left: number): void => {
      this.#handle = setTimeout(left > LONGEST ? () => wait(left - LONGEST) : fire, Math.min(left, LONGEST));
      this.keepAlive(this.#keepsAlive);
    };
    wait(milliseconds);
  }

  keepAlive(on: boolean): this {
    this.#keepsAlive = on;
    if (on) this.#handle?.ref();
    else this.#handle?.unref();
    return this;
  }

  cancel(): void {
    clearTimeout(this.#handle);
  }
}

/** Resolves after the event loop has had a turn. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Resolves after a time. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => new Timer(milliseconds, resolve));
}
