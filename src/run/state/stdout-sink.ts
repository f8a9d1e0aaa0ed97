import { GrowingBuffer } from "../../io/growing-buffer.js";

/**
 * `keep`: everything is stored, so the output limit applies. `window`: only a recent part is, so only a
 * limit that the caller set applies. `pass`: a live reader takes it, and no limit does.
 */
export type StdoutMode = "keep" | "window" | "pass";

/** Where a run's captured stdout ends up. This one keeps all of it; verbs that stream put their own in its place. */
export class StdoutSink {
  /** Whether the run waits for EOF however long it takes, as `$(…)` does. */
  readonly waitsForEof: boolean;
  /** How many bytes have counted towards the limit. */
  size = 0;
  /** How many bytes have come, whether or not they counted. */
  position = 0;
  /** A stage has been given a descriptor that leads here. */
  connected = false;
  /** A limit cut the output short. */
  cut = false;
  /** The latest of it was also shown on the screen. */
  shown = false;
  readonly #kept = new GrowingBuffer();

  constructor(waitsForEof: boolean) {
    this.waitsForEof = waitsForEof;
  }

  get mode(): StdoutMode {
    return "keep";
  }

  /** A verb reads it. It may be a token, and so it is not shown. */
  get isData(): boolean {
    return this.waitsForEof;
  }

  get readerLeft(): boolean {
    return false;
  }

  get truncated(): boolean {
    return this.cut;
  }

  /** Whether `write` is done with a chunk when it returns, so that the chunk's memory can be used again. */
  get copies(): boolean {
    return true;
  }

  /** A promise asks for a pause until it resolves. */
  write(chunk: Buffer): Promise<void> | undefined {
    this.#kept.push(chunk);
    return undefined;
  }

  /** No more is coming. May be called more than once. */
  end(): void {}

  bytes(): Buffer {
    return this.#kept.bytes();
  }

  /** Takes back what a failed try wrote. */
  rewind(size: number): void {
    this.#kept.keepFirst(size);
    this.position -= this.size - size;
    this.size = size;
    this.cut = false;
  }
}
