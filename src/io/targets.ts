import { ignore, isThenable } from "../base/promise.js";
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
  const splitter = new LineSplitter(format);
  let backlog: Promise<unknown> | undefined;
  let disposed = false;
  const deliver = async (chunk: Buffer | undefined, earlier: Promise<unknown> | undefined): Promise<void> => {
    if (earlier) await earlier;
    for (const line of splitter.split(chunk)) {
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

/** A line without an end is shown anyway once it is this long, so that memory stays bounded. */
const LONGEST_HELD = 1 << 20;

/** Shows output on one of the parent's streams. Like `console.log`, it does not mind if that stream is closed. */
export function echoSink(stream: NodeJS.WritableStream, prefix: string | undefined): Sink {
  const screen = writableSink(stream);
  const lead = Buffer.from(prefix ?? "").toString("latin1");
  let held = "";
  const show = (text: string): Promise<unknown> | undefined =>
    text === ""
      ? undefined
      : screen
          .write(
            Buffer.from(
              text.replace(/[^\n]*\n/g, (line) => lead + line),
              "latin1",
            ),
          )
          ?.catch(ignore);
  const flush = (): Promise<unknown> | undefined => {
    const rest = held;
    held = "";
    return show(rest && `${rest}\n`);
  };
  return {
    write(chunk) {
      if (prefix === undefined) return screen.write(chunk)?.catch(ignore);
      const cut = chunk.lastIndexOf("\n") + 1;
      const whole = cut > 0 ? held + chunk.toString("latin1", 0, cut) : "";
      held = (cut > 0 ? "" : held) + chunk.toString("latin1", cut);
      return show(whole) ?? (held.length > LONGEST_HELD ? flush() : undefined);
    },
    end: () => flush() ?? screen.end()?.catch(ignore),
    dispose: () => screen.dispose?.(),
  };
}

/** Writes to the parent's stderr, and does not mind if that is closed. */
export function log(text: string): void {
  const screen = echoSink(process.stderr, undefined);
  void screen.write(Buffer.from(text))?.then(screen.dispose);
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
