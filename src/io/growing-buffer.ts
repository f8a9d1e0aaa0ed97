import { orElse } from "../base/errors.js";
import { MiB } from "../base/units.js";
import { ByteLog } from "./byte-log.js";

/** Up to this size, output is kept in pieces. */
const SMALL = 4 * MiB;
/** Address space, not memory: a page costs nothing until it is written. */
const RESERVATION = 256 * MiB;

/** Collects a copy of some bytes. Large output goes straight to its final place, so each page is touched once. */
export class GrowingBuffer {
  #pieces = new ByteLog();
  #whole: Buffer | undefined;
  length = 0;

  push(chunk: Buffer): void {
    const length = this.length + chunk.length;
    if (length > (this.#whole?.length ?? SMALL) && this.length <= (this.#whole?.length ?? SMALL)) this.#move(length);
    if (this.#whole) chunk.copy(this.#whole, this.length);
    else this.#pieces.push(Buffer.from(chunk));
    this.length = length;
  }

  /** Where the address space is limited, it goes on in pieces. */
  #move(length: number): void {
    const kept = this.#whole?.subarray(0, this.length) ?? this.#pieces.take();
    this.#whole = orElse(undefined, () => Buffer.alloc(Math.max(RESERVATION, 4 * length)));
    if (this.#whole) kept.copy(this.#whole);
    else this.#pieces.push(kept);
  }

  /** Later calls of `push` and `keepFirst` do not change what this gives. */
  bytes(): Buffer {
    // A result may be kept for long, and should not hold on to a reservation that it hardly uses.
    if (this.#whole && this.length < this.#whole.length / 8) this.keepFirst(this.length);
    return this.#whole?.subarray(0, this.length) ?? this.#pieces.bytes();
  }

  keepFirst(length: number): void {
    if (this.#whole) this.#pieces.push(this.#whole.subarray(0, this.length));
    this.#whole = undefined;
    this.#pieces.keepFirst(length);
    this.length = this.#pieces.length;
  }
}
