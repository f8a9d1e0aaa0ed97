import { type Deferred, deferred } from "../base/promise.js";
import { KiB } from "../base/units.js";
import { openReader } from "../engine/channels.js";
import type { Engine } from "../engine/engine.js";
import type { FileDescriptor } from "../engine/file-descriptor.js";
import type { Reader, ReadListener } from "../engine/handles.js";

const HIGH_WATER = 256 * KiB;
/** Each chunk that waits to be lent holds a whole buffer. */
const MOST_LENT_AHEAD = 2;

/** Chunks on their way from a reader that pushes to a consumer that pulls. */
export class ChunkQueue implements AsyncIterable<Buffer> {
  #chunks: Buffer[] = [];
  #size = 0;
  #ended: { readonly error: unknown } | undefined;
  #arrival: Deferred | undefined;
  #room: Deferred | undefined;
  /** It is also full with this many chunks, however small they are. */
  mostChunks: number = Number.POSITIVE_INFINITY;

  get #hasRoom(): boolean {
    return this.#size < HIGH_WATER && this.#chunks.length < this.mostChunks;
  }

  /** A promise means that the queue is full, and resolves when it has room. */
  push(chunk: Buffer): Promise<void> | undefined {
    if (this.#ended) return undefined;
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    this.#arrival?.resolve();
    if (this.#hasRoom) return undefined;
    this.#room ??= deferred();
    return this.#room.promise;
  }

  end(error?: unknown): void {
    this.#ended ??= { error };
    this.#arrival?.resolve();
    this.#room?.resolve();
  }

  /** The next chunk, or `undefined` at the end. */
  async shift(): Promise<Buffer | undefined> {
    while (this.#chunks.length === 0) {
      if (this.#ended?.error !== undefined) throw this.#ended.error;
      if (this.#ended) return undefined;
      this.#arrival ??= deferred();
      await this.#arrival.promise;
      this.#arrival = undefined;
    }
    const chunk = this.#chunks.shift() as Buffer;
    this.#size -= chunk.length;
    if (this.#hasRoom) {
      this.#room?.resolve();
      this.#room = undefined;
    }
    return chunk;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Buffer> {
    for (let chunk = await this.shift(); chunk; chunk = await this.shift()) yield chunk;
  }
}

/** An end as a stream of chunks. */
export interface Inflow extends AsyncIterable<Buffer> {
  /** The same chunks in buffers that are used again: each is valid until the next is asked for. */
  lent(): AsyncIterable<Buffer>;
  keepAlive(on: boolean): void;
  /** Ends the stream, with an error if one is given. */
  close(error?: unknown): void;
}

/** Takes over `end`. Nothing is read before the first chunk is asked for, so an ignored input is left for the next step. */
export function inflow(engine: Engine, end: FileDescriptor): Inflow {
  const queue = new ChunkQueue();
  let reader: Reader | undefined;
  let [unopened, keepsAlive] = [true, true];
  const data = (chunk: Buffer): void => {
    const room = queue.push(chunk);
    if (room) reader?.pause();
    room?.then(() => reader?.resume());
  };
  const open = (listener: Omit<ReadListener, "end">): void => {
    if (!unopened) return;
    unopened = false;
    reader = openReader(engine, end, { ...listener, end: (error) => queue.end(error) });
    if (!keepsAlive) reader.keepAlive(false);
  };
  return {
    [Symbol.asyncIterator]() {
      open({ data });
      return queue[Symbol.asyncIterator]();
    },
    async *lent() {
      const spare: Buffer[] = [];
      /** The buffer behind each chunk that was read into one. */
      const inUse = new Map<Buffer, Buffer>();
      queue.mostChunks = MOST_LENT_AHEAD;
      open({
        into: () => (spare[0] ??= Buffer.allocUnsafeSlow(HIGH_WATER)),
        data(chunk) {
          if (chunk.buffer === spare[0]?.buffer) inUse.set(chunk, spare.shift() as Buffer);
          data(chunk);
        },
      });
      for await (const chunk of queue) {
        yield chunk;
        const buffer = inUse.get(chunk);
        if (buffer && inUse.delete(chunk)) spare.push(buffer);
      }
    },
    keepAlive(on) {
      keepsAlive = on;
      reader?.keepAlive(on);
    },
    close(error) {
      if (unopened) end.release();
      unopened = false;
      reader?.close();
      queue.end(error);
    },
  };
}
