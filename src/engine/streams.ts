import type { Readable } from "node:stream";
import { codeOf } from "../base/errno.js";
import { type Deferred, deferred, ignore } from "../base/promise.js";
import { sharedListener } from "../base/shared-listener.js";
import { inMicrotask } from "../base/timer.js";
import { isError } from "../base/types.js";
import type { Reader, ReadListener, Writer } from "./handles.js";
import { reclaimOwnOutput } from "./parent/outputs.js";

/** A stream that may be a socket, which can let go of the event loop. */
type Refable = Partial<Record<"ref" | "unref", () => unknown>>;

export function keepStreamAlive(stream: object, on: boolean): void {
  (stream as Refable)[on ? "ref" : "unref"]?.();
}

/** A {@link Reader} over a Node stream. It leaves the stream paused, and calls `release` once. */
export function streamReader(stream: Readable, listener: ReadListener, release: () => void): Reader {
  let open = true;
  const data = (chunk: Buffer | string): void => listener.data(typeof chunk === "string" ? Buffer.from(chunk) : chunk);
  const close = (): void => {
    if (!open) return;
    open = false;
    stream.off("data", data).off("end", end).off("error", end).pause();
    release();
  };
  const end = (error?: unknown): void => {
    if (!open) return;
    close();
    listener.end(error);
  };
  stream.on("data", data).on("end", end).on("error", end).resume();
  if (stream.readableEnded) inMicrotask(end);
  return {
    pause: () => open && stream.pause(),
    resume: () => open && stream.resume(),
    drain() {
      // Each read also emits "data".
      while (open && stream.read() !== null);
    },
    keepAlive: (on) => keepStreamAlive(stream, on),
    close,
  };
}

/** Hears of a stream's error, or without one of its close. Hundreds of runs may echo to `process.stdout` at once. */
export const guardStream = sharedListener<NodeJS.WritableStream>((stream, notify) => {
  const listener = (error?: unknown): void => notify(isError(error) ? error : undefined);
  stream.on("error", listener).on("close", listener);
  return () => stream.off("error", listener).off("close", listener);
});

/** A stream never reports EAGAIN for a full pipe. It is libuv's name for Windows' "the pipe is being closed". */
const READER_GONE = ["EPIPE", "EOF", "ECONNRESET", "ERR_STREAM_DESTROYED", "EAGAIN"];

/** A {@link Writer} over a Node stream, which it never ends. Writes may overlap; each settles when it is flushed. */
export function streamWriter(stream: NodeJS.WritableStream, release: () => void = ignore): Writer {
  const pending = new Set<Deferred<boolean>>();
  let open = true;
  let failed = false;
  const fail = (error?: unknown): void => {
    const gone = error === undefined || READER_GONE.includes(codeOf(error) ?? "");
    for (const write of pending) gone ? write.resolve(false) : write.reject(error);
    pending.clear();
  };
  const unguard = guardStream(stream, fail);
  return {
    write(chunk) {
      if (!open) return false;
      reclaimOwnOutput(stream);
      const write = deferred<boolean>();
      pending.add(write);
      stream.write(chunk, (error) => {
        // The "error" event follows this callback, possibly after the guard has gone.
        if (error && !failed) stream.once("error", ignore);
        failed ||= Boolean(error);
        if (error) fail(error);
        else if (pending.delete(write)) write.resolve(true);
      });
      return write.promise;
    },
    keepAlive: ignore,
    close() {
      if (!open) return;
      open = false;
      fail();
      unguard();
      release();
    },
  };
}

/** Resolves when all that the script has written so far has left it; `undefined` if it has already. */
export function ownOutputFlushed(): Promise<unknown> | undefined {
  const behind = [process.stdout, process.stderr].filter(({ writableLength }) => writableLength > 0);
  if (behind.length === 0) return undefined;
  const flush = async (writer: Writer): Promise<void> => {
    await Promise.resolve(writer.write(new Uint8Array())).catch(ignore);
    writer.close();
  };
  return Promise.all(behind.map((stream) => flush(streamWriter(stream))));
}
