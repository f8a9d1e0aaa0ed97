/** Where the parent puts what it reads. */
export interface Sink {
  /** A promise asks the reader to pause until it settles, though a final drain may still write. */
  write(chunk: Buffer): Promise<unknown> | undefined;
  /** Called once. The run waits for the promise, unless it is stopped. */
  end(): Promise<unknown> | undefined;
  /** Frees what is still held, once nobody waits for `end` any longer. */
  dispose?(): void;
}

/** Writes to every sink, at the pace of the slowest. */
export function allOf(sinks: readonly Sink[]): Sink {
  if (sinks.length === 1) return sinks[0] as Sink;
  const each = (call: (sink: Sink) => Promise<unknown> | undefined): Promise<unknown> | undefined => {
    const waits = sinks.map(call).filter((wait) => wait !== undefined);
    return waits.length > 0 ? Promise.all(waits) : undefined;
  };
  return {
    write: (chunk) => each((sink) => sink.write(chunk)),
    end: () => each((sink) => sink.end()),
    dispose: () => each((sink) => void sink.dispose?.()),
  };
}

/** Passes chunks through `filter`, which is called once without a chunk at the end. */
export function filtered(filter: (chunk?: Buffer) => Buffer, sink: Sink): Sink {
  const pass = (chunk: Buffer): Promise<unknown> | undefined => (chunk.length > 0 ? sink.write(chunk) : undefined);
  return {
    write: (chunk) => pass(filter(chunk)),
    end() {
      const waits = [pass(filter()), sink.end()];
      return waits.some((wait) => wait !== undefined) ? Promise.all(waits) : undefined;
    },
    dispose: () => sink.dispose?.(),
  };
}
