// Reads from the shell's descriptors, without taking what belongs to the next program.

import { closeSync, constants, fstatSync, openSync, read as readAsync, readSync } from "node:fs";
import { promisify } from "node:util";
import { codeOf } from "../base/errno.js";
import { orElse } from "../base/errors.js";
import { nextTurn, now, sleep } from "../base/timer.js";
import type { FileDescriptor } from "../engine/file-descriptor.js";
import { flush } from "./sink.js";

const CHUNK = 65_536;

/** Asked while a read waits. It gives a status to end the read with. */
export type GiveUp = () => number | undefined | Promise<number | undefined>;

export class Input {
  readonly #fd: number;
  /** What has been read and not yet taken, from `start` on. */
  buffer = Buffer.alloc(0);
  start = 0;
  /** A read on another thread, which goes on after a timeout and serves the next one. */
  #slowRead: Promise<Buffer> | undefined;

  constructor(fd: number) {
    this.#fd = fd;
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
    flush();
    const stats = fstatSync(this.#fd);
    // A pipe's writer may be another part of this script, so the thread must not block on it.
    const own = stats.isFIFO() || stats.isCharacterDevice() ? orElse(undefined, () => this.#reopen()) : undefined;
    const chunk = Buffer.allocUnsafe(ahead ? CHUNK : 1);
    let store = Buffer.from(this.buffer.subarray(this.start));
    [this.buffer, this.start] = [store, 0];
    try {
      for (let misses = 0; !isEnough(this.buffer); ) {
        const bytes =
          own !== undefined || stats.isFile() ? readNow(own ?? this.#fd, chunk) : await this.#readLater(chunk.length);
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
      if (own !== undefined) closeSync(own);
    }
  }

  #reopen(): number {
    return openSync(`/proc/self/fd/${this.#fd}`, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  }

  async #readLater(size: number): Promise<Buffer | undefined> {
    const chunk = Buffer.allocUnsafe(size);
    this.#slowRead ??= promisify(readAsync)(this.#fd, chunk, 0, size, null).then(({ bytesRead }) =>
      chunk.subarray(0, bytesRead),
    );
    let timer: NodeJS.Timeout | undefined;
    const patience = new Promise<undefined>((resolve) => {
      timer = setTimeout(resolve, 20, undefined);
    });
    try {
      const bytes = await Promise.race([this.#slowRead, patience]);
      if (bytes) this.#slowRead = undefined;
      return bytes;
    } catch (error) {
      this.#slowRead = undefined;
      if (codeOf(error) === "EAGAIN") return undefined;
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}

function readNow(fd: number, chunk: Buffer): Buffer | undefined {
  try {
    return chunk.subarray(0, readSync(fd, chunk));
  } catch (error) {
    if (codeOf(error) === "EAGAIN") return undefined;
    throw error;
  }
}

const inputs = new WeakMap<FileDescriptor, Input>();

/** All shells that have a descriptor share what was read from it. */
export function inputOf(descriptor: FileDescriptor): Input {
  const input = inputs.get(descriptor) ?? new Input(descriptor.fd);
  inputs.set(descriptor, input);
  return input;
}

export const after = (seconds: number, status: number): GiveUp => {
  const deadline = now() + seconds * 1000;
  return () => (now() >= deadline ? status : undefined);
};
