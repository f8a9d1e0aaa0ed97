import { closeSync } from "node:fs";
import type { Socket } from "node:net";
import { ignore } from "../../base/promise.js";
import { now, sleep } from "../../base/timer.js";
import type { Pipe } from "../engine.js";
import { bytesWaiting } from "../ffi/windows.js";
import type { Attachment, Virtual } from "../file-descriptor.js";
import { FileDescriptor } from "../file-descriptor.js";
import type { Reader, ReadListener, Writer } from "../handles.js";
import { streamReader } from "../streams.js";
import { nodeNet, socketWriter } from "./raw-io.js";

/** How long an exited child's output is given to be read; a background process may be adding to it. */
const FLUSH_TIME = 100;

/**
 * A kernel pipe on Windows, which has no SIGPIPE. So the parent keeps the read end when the last reader has left,
 * and ends the writers if they write again.
 */
export class WindowsPipe implements Pipe, Virtual {
  readonly read: FileDescriptor;
  readonly write: FileDescriptor;
  readonly #parentReads: boolean;
  /** For each child that writes, what ends it. */
  readonly #writers = new Set<() => void>();
  #socket: Socket | undefined;
  #state: "open" | "deserted" | "broken" | "closed" = "open";

  constructor(read: number, write: number, parentReads: boolean) {
    const pipe = { link: undefined };
    this.#parentReads = parentReads;
    this.read = new FileDescriptor(read, () => this.#desert(), {
      id: { pipe, side: "read" },
      streams: this,
      attach: () => this.#addReader(),
    });
    this.write = FileDescriptor.opened(write, {
      id: { pipe, side: "write" },
      streams: this,
      attach: (end) => this.#addWriter(end),
    });
  }

  reader(listener: ReadListener): Reader {
    return streamReader(this.#readSocket(), listener, () => this.read.release());
  }

  writer(): Writer {
    return socketWriter(this.write);
  }

  #readSocket(): Socket {
    this.#socket ??= new (nodeNet().Socket)({ fd: this.read.fd, readable: true, writable: false }).on("error", ignore);
    return this.#socket;
  }

  /** How many bytes are waiting. It would block while a read on an ordinary handle is under way. */
  #waiting(): number {
    return this.#socket?.destroyed ? 0 : (bytesWaiting(this.read.fd) ?? 0);
  }

  #addReader(): Attachment {
    this.read.retain();
    return {
      finish: async () => {
        this.read.release();
        return false;
      },
    };
  }

  #addWriter(breakPipe: () => void): Attachment {
    this.#writers.add(breakPipe);
    return {
      finish: async () => {
        this.#writers.delete(breakPipe);
        const deadline = now() + FLUSH_TIME;
        while (this.#parentReads && this.#state === "open" && this.#waiting() > 0 && now() < deadline) await sleep(1);
        return this.#state === "broken";
      },
    };
  }

  #desert(): void {
    if (this.#socket?.destroyed || this.#socket?.readableEnded) return;
    if (this.#state === "closed" || (this.#writers.size === 0 && this.write.holders === 0)) {
      this.#close("closed");
      return;
    }
    this.#state = "deserted";
    // What was written while somebody was still reading is no offence.
    let allowed = this.#socket ? this.#socket.readableLength : this.#waiting();
    const onData = (chunk: Buffer): void => {
      allowed -= chunk.length;
      if (allowed >= 0) return;
      for (const breakPipe of this.#writers) breakPipe();
      this.#close("broken");
    };
    this.#readSocket().on("data", onData).resume();
  }

  #close(state: "broken" | "closed"): void {
    this.#state = state;
    if (this.#socket) this.#socket.destroy();
    else closeSync(this.read.fd);
  }

  readonly retire = (): void => {
    if (this.#state === "deserted") this.#close("broken");
    else if (this.#state === "open") this.#state = "closed";
  };
}
