import { AsyncResource } from "node:async_hooks";
import type { Readable } from "node:stream";
import { nodeStream } from "../base/lazy.js";
import { type Deferred, deferred } from "../base/promise.js";
import { inMicrotask } from "../base/timer.js";
import type { ByteLog } from "../io/byte-log.js";

/** An output as a Node stream that nobody has to read: what no reader takes stays in a backlog, where a later one finds it. */
export class LiveStream {
  readonly #backlog: ByteLog;
  /** Its listeners are called in the context of the session's start, so that the fakes of a test hold for them. */
  readonly #context = new AsyncResource("pipewright");
  #stream: Readable | undefined;
  #asked = false;
  /** Its listeners have all gone. A flowing stream would now throw data away. */
  #deserted = false;
  #ended = false;
  #endPushed = false;
  #room: Deferred | undefined;

  constructor(backlog: ByteLog) {
    this.#backlog = backlog;
  }

  get stream(): Readable {
    if (!this.#stream) {
      this.#stream = this.#create();
      this.#stream.emit = this.#context.bind(this.#stream.emit.bind(this.#stream));
    }
    return this.#stream;
  }

  get isRead(): boolean {
    return this.#asked && !this.#deserted && !this.wasClosed;
  }

  /** The reader destroyed the stream before its end. */
  get wasClosed(): boolean {
    return this.#stream?.destroyed === true && !this.#stream.readableEnded;
  }

  /** Gives a promise if the reader, or with `holdAfter` the backlog, has enough for now. */
  write(chunk: Buffer, holdAfter = Number.POSITIVE_INFINITY): Promise<void> | undefined {
    if (this.isRead) {
      if (this.stream.push(chunk)) return undefined;
    } else {
      this.#backlog.push(chunk);
      if (this.#backlog.length < holdAfter) return undefined;
    }
    this.#room ??= deferred();
    return this.#room.promise;
  }

  /** Lets a held-up writer go on. */
  release(): void {
    this.#room?.resolve();
    this.#room = undefined;
  }

  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.release();
    if (this.#asked) this.#flush();
  }

  /** Stops waiting for a reader that once called `read()` by hand, and has no way to hear of more. */
  giveUpOnPolling(): void {
    if (this.#asked && !this.stream.readableFlowing) this.#desertIfUnheard();
  }

  #desertIfUnheard(): void {
    if (this.stream.listenerCount("data") + this.stream.listenerCount("readable") > 0) return;
    this.#deserted = true;
    this.release();
  }

  #flush(): void {
    if (this.#endPushed || this.wasClosed) return;
    this.#endPushed = this.#ended;
    // Without a listener the bytes also stay in the backlog, for the result.
    const bytes = this.#deserted ? this.#backlog.bytes() : this.#backlog.take();
    if (bytes.length > 0) this.stream.push(bytes);
    if (this.#ended) this.stream.push(null);
  }

  #create(): Readable {
    const catchUp = (): void => {
      if (this.#deserted && !this.#ended) return;
      this.release();
      this.#flush();
    };
    const stream = new (nodeStream().Readable)({
      read: () => {
        this.#asked = true;
        catchUp();
      },
      destroy: (error, done) => {
        this.release();
        done(error);
      },
    });
    const reads = (event: string | symbol): boolean => event === "data" || event === "readable";
    // Streams do not emit "removeListener" when an event loses its last listener, so the method itself is watched.
    const remove = stream.removeListener.bind(stream);
    stream.removeListener = stream.off = (event: string | symbol, listener: Parameters<typeof remove>[1]) => {
      const hadReader = reads(event) && stream.listenerCount(event) > 0;
      remove(event, listener);
      if (hadReader) this.#desertIfUnheard();
      return stream;
    };
    return stream.on("newListener", (event) => {
      if (!reads(event) || !this.#deserted) return;
      this.#deserted = false;
      inMicrotask(catchUp);
    });
  }
}
