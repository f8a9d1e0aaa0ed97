import { Pacer } from "../base/pacer.js";
import { isThenable } from "../base/promise.js";
import type { Writer } from "../engine/handles.js";
import { streamWriter } from "../engine/streams.js";
import { type LineFormat, LineSplitter } from "./lines.js";
import type { Sink } from "./sink.js";

/** Writes to the caller's stream, and leaves it open. */
export function writableSink(stream: NodeJS.WritableStream): Sink {
  let writer: Writer | undefined;
  let last: Promise<unknown> | undefined;
  return {
    write(chunk) {
      writer ??= streamWriter(stream);
      last = Promise.resolve(writer.write(chunk)).then((written) => {
        if (!written) throw new Error("the stream was closed before all output was written");
      });
      return last;
    },
    end: () => last,
    dispose: () => writer?.close(),
  };
}

/** Calls `onLine` for each line, one call at a time. */
export function lineSink(onLine: (line: string) => unknown, format: LineFormat): Sink {
  const [splitter, pacer] = [new LineSplitter(format), new Pacer()];
  let backlog: Promise<unknown> | undefined;
  let disposed = false;
  const deliver = async (chunk: Buffer | undefined, earlier: Promise<unknown> | undefined): Promise<void> => {
    if (earlier) await earlier;
    for (const line of splitter.split(chunk)) {
      if (pacer.isDue()) await pacer.pause();
      const outcome = disposed || onLine(line);
      if (isThenable(outcome)) await outcome;
    }
    if (splitter.error) throw new Error(`its input ${splitter.error.message}`);
  };
  const write = (chunk?: Buffer): Promise<unknown> => {
    backlog = deliver(chunk, backlog);
    return backlog;
  };
  const dispose = (): void => {
    disposed = true;
  };
  return { write, end: write, dispose };
}

/** Writes to a descriptor in order, and closes it at the end. */
export function writerSink(writer: Writer, readerLeft: () => void): Sink {
  let queue: Promise<unknown> = Promise.resolve();
  return {
    write(chunk) {
      queue = queue.then(async () => (await writer.write(chunk)) || readerLeft());
      return queue;
    },
    end: () => queue.finally(() => writer.close()),
    dispose: () => writer.close(),
  };
}
