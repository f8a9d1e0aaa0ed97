// Writes to descriptors, in order, and without blocking the thread on a pipe that this process itself has to read.

import { fstatSync, writeSync } from "node:fs";
import { codeOf } from "../base/errno.js";
import { orElse } from "../base/errors.js";
import { exactName } from "../base/file-names.js";
import { block, setImmediate } from "../base/timer.js";
import { openWriter } from "../engine/channels.js";
import type { FileDescriptor } from "../engine/file-descriptor.js";
import { currentEngine } from "../engine/select.js";

const BATCH = 32_768;
const BROKEN_PIPE = Object.assign(new Error("broken pipe"), { code: "EPIPE" });

/** Text that has been gathered for one write. There is one batch at a time, so that outputs keep their order. */
let batch: { writer: OutputWriter; text: string } | undefined;

/** Whether a write has found its reader gone, for which the kernel sends the whole process a SIGPIPE. */
export let hasBrokenPipe = false;

/** Writes what has been gathered. It is called before anything that could see the difference. */
export function flush(): void {
  const full = batch;
  batch = undefined;
  full?.writer.send(full.text);
  full?.writer.descriptor.release();
}

export class OutputWriter {
  readonly descriptor: FileDescriptor;
  /** Settles when all that is queued has been written. */
  pending: Promise<void> | undefined;
  readonly #mayBlock: boolean;
  readonly #queue: Uint8Array[] = [];
  #failure: unknown;

  constructor(descriptor: FileDescriptor) {
    this.descriptor = descriptor;
    this.#mayBlock =
      descriptor.traits.borrowed ||
      !orElse(false, () => descriptor.traits.id !== undefined || fstatSync(descriptor.fd).isFIFO());
  }

  /** The error of a write that has failed since this was last asked. */
  takeFailure(): unknown {
    const failure = this.#failure;
    this.#failure = undefined;
    return failure;
  }

  gather(text: string): void {
    if (batch?.writer !== this) {
      flush();
      batch = { writer: this, text: "" };
      this.descriptor.retain();
      setImmediate(flush);
    }
    batch.text += text;
    if (batch.text.length > BATCH) flush();
  }

  send(data: string | Uint8Array): void {
    flush();
    const bytes = typeof data === "string" ? Buffer.from(exactName(data)) : data;
    if (bytes.length === 0) return;
    if (this.#mayBlock) this.#writeNow(bytes);
    else if (this.#queue.push(bytes) === 1 && !this.pending) this.#writeQueue();
  }

  #fail(error: unknown): void {
    [this.#failure, this.#queue.length] = [error, 0];
    hasBrokenPipe ||= codeOf(error) === "EPIPE";
  }

  #writeNow(bytes: Uint8Array): void {
    for (let written = 0; written < bytes.length; ) {
      try {
        written += writeSync(this.descriptor.fd, bytes, written);
      } catch (error) {
        if (codeOf(error) === "EAGAIN") block(1);
        else {
          this.#fail(error);
          return;
        }
      }
    }
  }

  #writeQueue(): void {
    const writer = openWriter(currentEngine(), this.descriptor.retain());
    this.descriptor.retain();
    let isDone = false;
    const written = (async () => {
      try {
        while (this.#queue.length > 0) {
          const outcome = writer.write(Buffer.concat(this.#queue.splice(0)));
          if (!(typeof outcome === "boolean" ? outcome : await outcome)) throw BROKEN_PIPE;
        }
      } catch (error) {
        this.#fail(error);
      }
      writer.close();
      this.descriptor.release();
      [this.pending, isDone] = [undefined, true];
    })();
    if (!isDone) this.pending = written;
  }
}

const writers = new WeakMap<FileDescriptor, OutputWriter>();

export function writerOf(descriptor: FileDescriptor): OutputWriter {
  const writer = writers.get(descriptor) ?? new OutputWriter(descriptor);
  writers.set(descriptor, writer);
  return writer;
}

/** Settles when these descriptors have taken all that was written to them; `undefined` if they have already. */
export function drained(descriptors: Iterable<FileDescriptor>): Promise<unknown> | undefined {
  const pending = [...descriptors].flatMap((each) => writers.get(each)?.pending ?? []);
  return pending.length > 0 ? Promise.all(pending) : undefined;
}
