const NOTHING = Buffer.alloc(0);

/** Pieces are merged when this many have come in, so that a trickle of tiny ones costs no more than its bytes. */
const MERGE_AFTER = 256;

/** Bytes kept in the pieces that they came in. */
export class ByteLog {
  #pieces: Buffer[] = [];
  #merged = 0;
  length = 0;
  /** How many bytes it has been given in all. */
  total = 0;
  /** Whether anything was dropped from the start. */
  truncated = false;

  push(chunk: Buffer): void {
    this.#pieces.push(chunk);
    this.length += chunk.length;
    this.total += chunk.length;
    if (this.#pieces.length - this.#merged < MERGE_AFTER) return;
    const recent = this.#pieces.slice(this.#merged);
    if (recent.reduce((sum, piece) => sum + piece.length, 0) < MERGE_AFTER * 4096) {
      this.#pieces.splice(this.#merged, MERGE_AFTER, Buffer.concat(recent));
    }
    this.#merged = this.#pieces.length;
  }

  /** Drops all but the last `limit` bytes. */
  keepLast(limit: number): void {
    while (this.length > limit) {
      const first = this.#pieces[0] as Buffer;
      const dropped = Math.min(first.length, this.length - limit);
      if (dropped < first.length) this.#pieces[0] = first.subarray(dropped);
      else if (this.#pieces.shift() && this.#merged > 0) this.#merged--;
      this.length -= dropped;
      this.truncated = true;
    }
  }

  /** Drops all but the first `length` bytes. */
  keepFirst(length: number): void {
    const kept = Buffer.concat(this.#pieces, Math.min(length, this.length));
    this.#pieces = [kept];
    this.#merged = 0;
    this.length = kept.length;
  }

  bytes(): Buffer {
    if (this.#pieces.length > 1) this.keepFirst(this.length);
    return this.#pieces[0] ?? NOTHING;
  }

  /** Gives the bytes and forgets them. */
  take(): Buffer {
    const bytes = this.bytes();
    this.keepFirst(0);
    return bytes;
  }
}
