import type { MessagePort } from "node:worker_threads";

import { nodeThreads } from "../base/lazy.js";

/** One end of a link between two threads, on which each can wait without its event loop. */
export class Channel<Incoming, Outgoing> {
  readonly #port: MessagePort;
  /** How many messages each end has been sent. */
  readonly #counts: Int32Array;
  readonly #own: 0 | 1;

  constructor(port: MessagePort, counts: Int32Array, own: 0 | 1) {
    this.#port = port;
    this.#counts = counts;
    this.#own = own;
  }

  /** `moved` is memory that is handed over instead of copied. */
  send(message: Outgoing, moved: ArrayBuffer[] = []): void {
    this.#port.postMessage(message, moved);
    Atomics.add(this.#counts, 1 - this.#own, 1);
    Atomics.notify(this.#counts, 1 - this.#own);
  }

  /** Blocks until a message comes. Gives `undefined` if time runs out first. */
  receive(timeout = Number.POSITIVE_INFINITY): Incoming | undefined {
    for (;;) {
      const seen = Atomics.load(this.#counts, this.#own);
      const received = nodeThreads().receiveMessageOnPort(this.#port);
      if (received) return received.message;
      if (Atomics.wait(this.#counts, this.#own, seen, timeout) === "timed-out") return undefined;
    }
  }
}
