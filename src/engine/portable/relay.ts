import type { Duplex } from "node:stream";
import { nodeStream } from "../../base/lazy.js";
import { deferred, ignore } from "../../base/promise.js";
import { inMicrotask, Timer } from "../../base/timer.js";
import type { Pipe } from "../engine.js";
import { FileDescriptor, type Virtual } from "../file-descriptor.js";
import type { Reader, ReadListener, Writer } from "../handles.js";
import { streamReader, streamWriter } from "../streams.js";

/** How long an exited child's socket is given to reach EOF; a background process may be holding it. */
const FLUSH_TIME = 100;

/**
 * A pipe for systems without FIFOs, made of the sockets that `child_process` creates. One process feeding
 * one process hands its socket straight over; everything else meets in a stream in the parent.
 */
export class RelayPipe implements Pipe, Virtual {
  readonly #hub = new (nodeStream().PassThrough)().on("error", ignore).setMaxListeners(0);
  readonly read = new FileDescriptor(-2, () => this.#abandon(), { virtual: this });
  readonly write = new FileDescriptor(-2, () => this.#hub.end(), { virtual: this });
  /** For each producer, the function that has the parent read its socket. */
  readonly #producers = new Set<() => void>();
  /** The producer whose socket has not been read yet. */
  #untouched: Duplex | undefined;
  #handedOver = false;

  readonly retire = ignore;

  reader(listener: ReadListener): Reader {
    return streamReader(this.#hub, listener, () => this.read.release());
  }

  writer(): Writer {
    const writer = streamWriter(this.#hub, () => this.write.release());
    // The hub holds on to a chunk after the write has settled, when its owner may use the memory again.
    return { ...writer, write: (chunk) => writer.write(Buffer.from(chunk)) };
  }

  #abandon(): void {
    this.#hub.destroy();
    for (const resume of this.#producers) resume();
  }

  /** Takes a child's output. Gives the function to call when the child has exited, which resolves once all is in. */
  addProducer(socket: Duplex, breakPipe: () => void): () => Promise<void> {
    const flushed = deferred();
    const forward = (chunk: Buffer): void => {
      if (this.#hub.destroyed) {
        breakPipe();
        socket.destroy();
      } else if (!this.#hub.write(chunk) && !flushing) socket.pause();
    };
    const resume = (): void => void socket.off("data", forward).on("data", forward).resume();
    let flushing = false;
    this.write.retain();
    this.#producers.add(resume);
    this.#untouched = this.#producers.size === 1 && this.#hub.readableLength === 0 ? socket : undefined;
    // By then the next stage has started, and has taken the socket if it can.
    inMicrotask(() => {
      this.#untouched = undefined;
      if (!this.#handedOver) resume();
    });
    this.#hub.on("drain", resume);
    socket.on("error", ignore).on("close", () => {
      this.#producers.delete(resume);
      this.#hub.off("drain", resume);
      this.write.release();
      flushed.resolve();
    });
    return async () => {
      if (this.#handedOver) return;
      flushing = true;
      resume();
      const timer = new Timer(FLUSH_TIME, flushed.resolve);
      await flushed.promise;
      timer.cancel();
      flushing = false;
    };
  }

  /** The socket that a new child may read directly, if it and one producer are this pipe's only users. */
  handOver(): Duplex | undefined {
    const sole = this.write.holders === 1 && this.read.holders === 1 && !process.versions.bun && !process.versions.deno;
    this.#handedOver = sole && this.#untouched !== undefined;
    return this.#handedOver ? this.#untouched : undefined;
  }

  /** Feeds a child's input, unless it was handed over. Gives the function to call when the child has exited. */
  addConsumer(socket: Duplex | undefined): () => void {
    this.read.retain();
    if (socket) this.#hub.pipe(socket.on("error", ignore));
    return () => {
      if (socket) this.#hub.unpipe(socket.destroy());
      this.read.release();
    };
  }
}
