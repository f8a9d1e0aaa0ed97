import { type Deferred, deferred } from "../base/promise.js";
import { KiB, MiB } from "../base/units.js";
import type { FileDescriptor } from "./file-descriptor.js";
import type { Reader, ReadListener, Writer } from "./handles.js";
import { delayedWatch, type Watch } from "./watches.js";

/** The call would have blocked. */
export const AGAIN = -1;
/** Nobody reads the pipe any more. */
export const GONE = -2;

/** Non-blocking reads and writes, and a way to learn when to try again. */
export interface RawIo {
  read(fd: number, into: Buffer): number;
  write(fd: number, bytes: Uint8Array): number;
  /** `ready` says whether it made progress. Nothing is closed but the watch. */
  watch(fd: number, event: "readable" | "writable", ready: () => boolean): Watch;
}

const READ_SIZE = 256 * KiB;
/** No pipe holds more, so a drain that reads on is being fed by a background process and may stop. */
const LARGEST_PIPE = MiB;

let scratch: Buffer | undefined;

/** Reads once, by default into a buffer that all readers share. Gives `undefined` if nothing is there, and no bytes at EOF. */
function readChunk(io: Pick<RawIo, "read">, fd: number, { copies, into }: ReadListener): Buffer | undefined {
  scratch ??= Buffer.allocUnsafeSlow(READ_SIZE);
  const target = into?.() ?? scratch;
  const count = io.read(fd, target);
  if (count === AGAIN) return undefined;
  const chunk = target.subarray(0, count);
  if (copies || into) return chunk;
  if (count < READ_SIZE * 0.9) return Buffer.from(chunk);
  // A full buffer is given away instead of copied.
  scratch = undefined;
  return chunk;
}

/** Reads a non-blocking descriptor whenever it is ready. */
export class PumpReader implements Reader {
  readonly #io: RawIo;
  readonly #end: FileDescriptor;
  readonly #listener: ReadListener;
  #watch: Watch | undefined;

  constructor(io: RawIo, end: FileDescriptor, listener: ReadListener) {
    this.#io = io;
    this.#end = end;
    this.#listener = listener;
    const watch = (): Watch => io.watch(end.fd, "readable", () => this.#readOnce() > 0);
    this.#watch = listener.unhurried ? delayedWatch(watch) : watch();
  }

  #readOnce(): number {
    if (!this.#watch) return 0;
    let chunk: Buffer | undefined;
    let failure: unknown;
    try {
      chunk = readChunk(this.#io, this.#end.fd, this.#listener);
      if (!chunk) return 0;
      this.#end.traits.meter?.count(this.#end.fd, chunk.length);
    } catch (error) {
      failure = error;
    }
    if (chunk && chunk.length > 0) {
      this.#listener.data(chunk);
      return chunk.length;
    }
    this.close();
    this.#listener.end(failure);
    return 0;
  }

  drain(): void {
    for (let total = 0, count = 1; count > 0 && total <= LARGEST_PIPE; total += count) count = this.#readOnce();
  }

  pause(): void {
    this.#watch?.pause();
  }

  resume(): void {
    this.#watch?.resume();
  }

  keepAlive(on: boolean): void {
    this.#watch?.keepAlive(on);
  }

  close(): void {
    if (!this.#watch) return;
    this.#watch.close();
    this.#watch = undefined;
    this.#end.release();
  }
}

/** Writes a non-blocking descriptor, and waits for room only when there is none. */
export class PumpWriter implements Writer {
  readonly #io: RawIo;
  #end: FileDescriptor | undefined;
  #watch: Watch | undefined;
  #rest: Uint8Array = new Uint8Array();
  #pending: Deferred<boolean> | undefined;
  #keepsAlive = true;

  constructor(io: RawIo, end: FileDescriptor) {
    this.#io = io;
    this.#end = end;
  }

  write(chunk: Uint8Array): boolean | Promise<boolean> {
    this.#rest = chunk;
    const outcome = this.#flush();
    if (outcome !== undefined || !this.#end) return outcome ?? false;
    if (this.#watch) this.#watch.resume();
    else this.#watch = this.#io.watch(this.#end.fd, "writable", () => this.#continue());
    this.#watch.keepAlive(this.#keepsAlive);
    this.#pending = deferred<boolean>();
    return this.#pending.promise;
  }

  /** Gives `undefined` if the pipe filled up first. */
  #flush(): boolean | undefined {
    while (this.#rest.length > 0) {
      const count = this.#end ? this.#io.write(this.#end.fd, this.#rest) : GONE;
      if (count < 0) return count === GONE ? false : undefined;
      this.#end?.traits.meter?.count(this.#end.fd, count);
      this.#rest = this.#rest.subarray(count);
    }
    return true;
  }

  #continue(): boolean {
    const before = this.#rest.length;
    try {
      const outcome = this.#flush();
      if (outcome === undefined) return this.#rest.length < before;
      this.#pending?.resolve(outcome);
    } catch (error) {
      this.#pending?.reject(error);
    }
    this.#watch?.pause();
    return true;
  }

  keepAlive(on: boolean): void {
    this.#keepsAlive = on;
    this.#watch?.keepAlive(on);
  }

  close(): void {
    this.#watch?.close();
    this.#end?.release();
    this.#watch = this.#end = undefined;
    this.#pending?.resolve(false);
  }
}
