/** Something that holds the event loop open unless told otherwise. */
export interface Handle {
  keepAlive(on: boolean): void;
}

/** Neither method may throw. */
export interface ReadListener {
  /** Nobody waits for this output, so watching it may begin a little later. A short run then ends before it does. */
  readonly unhurried?: boolean | undefined;
  /** It is done with each chunk when `data` returns. */
  readonly copies?: boolean | undefined;
  /** A buffer of its own to read into, at its start. A reader that cannot do that gives fresh chunks. */
  readonly into?: (() => Buffer) | undefined;
  /** The chunk is the listener's to keep, unless it `copies`. */
  data(chunk: Buffer): void;
  end(error?: unknown): void;
}

export interface Reader extends Handle {
  /** The pipe's descriptor, if it reads one that no other process does. */
  readonly fd?: number;
  pause(): void;
  resume(): void;
  /** Delivers at once what has been written so far, even while paused. */
  drain(): void;
  /** Closes without calling the listener. */
  close(): void;
}

export interface Writer extends Handle {
  /** Gives `false` if the reader has gone. The next write must wait for this one. */
  write(chunk: Uint8Array): boolean | Promise<boolean>;
  /** Abandons a write in progress, which then gives `false`. */
  close(): void;
}
