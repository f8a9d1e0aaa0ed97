// Reads from a descriptor, without taking what belongs to the next program.

import { readSync } from "node:fs";
import { nextTurn, now, sleep } from "../base/timer.js";
import type { FileDescriptor } from "../engine/file-descriptor.js";
import { waiting } from "../engine/load-waiting.js";
import { AGAIN } from "../engine/pump.js";
import { mayWait } from "../engine/reopen.js";

const CHUNK = 65_536;

/** Asked while a read waits. It gives a status to end the read with. */
export type GiveUp = () => number | undefined | Promise<number | undefined>;

export class Input {
  readonly #descriptor: FileDescriptor;
  /** What has been read and not yet taken, from `start` on. */
  buffer = Buffer.alloc(0);
  start = 0;

  constructor(descriptor: FileDescriptor) {
    this.#descriptor = descriptor;
  }

  take(count: number): Buffer {
    this.start += count;
    return this.buffer.subarray(this.start - count, this.start);
  }

  /**
   * Reads until `isEnough`, one byte at a time unless `ahead`. Gives 0 then, 1 at the end of the input, or what
   * `giveUp` gave.
   */
  async fill(isEnough: (unread: Buffer) => boolean, ahead: boolean, giveUp: GiveUp): Promise<number> {
    // A pipe's writer may be another part of this script, so the thread must not block on it.
    const probe = mayWait(this.#descriptor) ? waiting().openProbe(this.#descriptor) : undefined;
    const chunk = Buffer.allocUnsafe(ahead ? CHUNK : 1);
    let store = Buffer.from(this.buffer.subarray(this.start));
    [this.buffer, this.start] = [store, 0];
    try {
      for (let misses = 0; !isEnough(this.buffer); ) {
        const count = probe ? probe.read(chunk) : readSync(this.#descriptor.fd, chunk);
        const bytes = count === AGAIN ? undefined : chunk.subarray(0, count);
        if (bytes?.length === 0) return 1;
        if (bytes) {
          const length = this.buffer.length + bytes.length;
          if (length > store.length)
            store = Buffer.concat([this.buffer], Math.max(2 * this.buffer.length, length, 256));
          bytes.copy(store, this.buffer.length);
          [this.buffer, misses] = [store.subarray(0, length), 0];
          continue;
        }
        const status = await giveUp();
        if (status !== undefined) return status;
        await (++misses < 50 ? nextTurn() : sleep(Math.min(misses - 49, 20)));
      }
      return 0;
    } finally {
      probe?.close();
    }
  }
}

const inputs = new WeakMap<FileDescriptor, Input>();

/** All who read a descriptor share what was read from it. */
export function inputOf(descriptor: FileDescriptor): Input {
  const input = inputs.get(descriptor) ?? new Input(descriptor);
  inputs.set(descriptor, input);
  return input;
}

export const after = (seconds: number, status: number): GiveUp => {
  const deadline = now() + seconds * 1000;
  return () => (now() >= deadline ? status : undefined);
};
