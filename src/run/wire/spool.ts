import { fstatSync, readSync } from "node:fs";
import { tmpdir } from "node:os";
import { openNameless } from "../../base/paths.js";
import { show } from "../../base/show.js";
import { Timer } from "../../base/timer.js";
import { formatSize, MiB } from "../../base/units.js";
import { FileDescriptor } from "../../engine/file-descriptor.js";
import type { Reader, ReadListener } from "../../engine/handles.js";
import { StartFailure } from "../../engine/start-failure.js";
import type { RunContext } from "../state/context.js";
import type { OutputOptions } from "../state/output-readers.js";
import type { Scope } from "../state/scope.js";

/** How often the file is looked at, in milliseconds. It can pass a limit by what is written in that time. */
const INTERVAL = 10;
const READ_SIZE = MiB;

/** Makes a nameless file that the parent reads into a sink as it grows, and gives its descriptor. */
export function spoolFile(context: RunContext, options: Omit<OutputOptions, "open" | "closed">): FileDescriptor {
  const { scope } = options;
  let file: FileDescriptor;
  try {
    file = FileDescriptor.opened(openNameless());
  } catch (error) {
    throw StartFailure.from(error, `its spool file cannot be made in ${show(tmpdir())}`, 1);
  }
  const output = context.outputs.add({
    ...options,
    open: (listener) => new SpoolReader(file.retain(), listener, options),
  });
  // A file has no EOF to wait for, so it ends with the stages.
  scope.beforeClose(() => {
    (output.reader as SpoolReader | undefined)?.finish();
    return output.ended.promise.then(() => output.pending);
  });
  return file;
}

class SpoolReader implements Reader {
  readonly #file: FileDescriptor;
  readonly #listener: ReadListener;
  readonly #scope: Scope;
  /** Captured output has a limit, so all of it may be read at once. A later stage has to be waited for. */
  readonly #captured: boolean;
  #timer: Timer | undefined;
  #position = 0;
  #state: "growing" | "finished" | "closed" = "growing";
  #paused = false;

  constructor(
    file: FileDescriptor,
    listener: ReadListener,
    { scope, isStdout }: Pick<OutputOptions, "scope" | "isStdout">,
  ) {
    this.#file = file;
    this.#listener = listener;
    this.#scope = scope;
    this.#captured = isStdout === true;
    this.#poll();
  }

  #poll(): void {
    this.#timer = new Timer(INTERVAL, () => {
      this.#poll();
      this.drain();
    }).keepAlive(false);
  }

  drain(): void {
    if (this.#state === "closed") return;
    try {
      const { size } = fstatSync(this.#file.fd);
      this.#readUpTo(size);
      if (this.#position < size) this.#checkBacklog(size - this.#position);
      else if (this.#state === "finished") this.#listener.end();
    } catch (error) {
      this.#listener.end(error);
    }
  }

  #readUpTo(size: number): void {
    while (this.#position < size && this.#state !== "closed" && (this.#captured || !this.#paused)) {
      const chunk = Buffer.allocUnsafe(Math.min(READ_SIZE, size - this.#position));
      const count = readSync(this.#file.fd, chunk, 0, chunk.length, this.#position);
      if (count === 0) return;
      this.#position += count;
      this.#listener.data(chunk.subarray(0, count));
    }
  }

  /** A file never makes its writer wait, so a slow reader would let it fill the disk. */
  #checkBacklog(bytes: number): void {
    const limit = this.#scope.task.inherited.outputLimit;
    if (bytes <= limit) return;
    this.#scope.stop({ reason: "output", message: `spooled more than its output limit of ${formatSize(limit)}` });
  }

  finish(): void {
    if (this.#state === "growing") this.#state = "finished";
    this.drain();
  }

  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    this.drain();
  }

  keepAlive(): void {}

  close(): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#timer?.cancel();
    this.#file.release();
  }
}
