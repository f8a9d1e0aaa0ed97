import { type Deferred, deferred } from "../base/promise.js";
import { KiB } from "../base/units.js";

const HIGH_WATER = 256 * KiB;

/**
 * Bytes on their way from a reader that pushes to a consumer that pulls a little at a time. They wait in one buffer
 * that is used again and again. Chunks of their own would wait long enough to be freed only by a full collection.
 */
export class ByteQueue {
  #buffer = Buffer.alloc(0);
  #start = 0;
  #end = 0;
  #ended = false;
  #arrival: Deferred | undefined;
  #room: Deferred | undefined;

  /** Copies `chunk`. A promise means that the queue is full, and resolves when it has room. */
  push(chunk: Buffer): Promise<void> | undefined {
    if (this.#ended) return undefined;
    if (this.#end + chunk.length > this.#buffer.length) this.#makeRoom(chunk.length);
    this.#end += chunk.copy(this.#buffer, this.#end);
    this.#arrival?.resolve();
    if (this.#end - this.#start < HIGH_WATER) return undefined;
    this.#room ??= deferred();
    return this.#room.promise;
  }

  #makeRoom(length: number): void {
    const waiting = this.#buffer.subarray(this.#start, this.#end);
    const needed = waiting.length + length;
    if (needed > this.#buffer.length / 2) this.#buffer = Buffer.allocUnsafeSlow(2 * needed);
    this.#start = 0;
    this.#end = waiting.copy(this.#buffer);
  }

  end(): void {
    this.#ended = true;
    this.#arrival?.resolve();
    this.#room?.resolve();
  }

  /** A copy of the next bytes, `most` of them at most, or `undefined` at the end. */
  async take(most: number): Promise<Buffer | undefined> {
    while (this.#start === this.#end) {
      if (this.#ended) return undefined;
      this.#arrival = deferred();
      await this.#arrival.promise;
    }
    const taken = Buffer.from(this.#buffer.subarray(this.#start, Math.min(this.#start + most, this.#end)));
    this.#start += taken.length;
    if (this.#start === this.#end) this.#start = this.#end = 0;
    if (this.#end - this.#start < HIGH_WATER) {
      this.#room?.resolve();
      this.#room = undefined;
    }
    return taken;
  }
}
