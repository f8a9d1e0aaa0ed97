import { read, write } from "node:fs";
import { promisify } from "node:util";
import { codeOf } from "../base/errno.js";
import { ignore } from "../base/promise.js";
import { sleep } from "../base/timer.js";
import { KiB } from "../base/units.js";
import type { FileDescriptor } from "./file-descriptor.js";
import type { Reader, ReadListener, Writer } from "./handles.js";

/** Runs one call on the thread pool. The end is held meanwhile, so its number cannot be reused under the call. */
async function whileHeld<Value>(
  end: FileDescriptor,
  wanted: () => boolean,
  call: () => Promise<Value>,
): Promise<Value | undefined> {
  end.retain();
  try {
    while (wanted()) {
      try {
        return await call();
      } catch (error) {
        if (codeOf(error) !== "EAGAIN") throw error;
        await sleep(5);
      }
    }
    return undefined;
  } finally {
    end.release();
  }
}

/** Reads what never waits for another process, such as a regular file. */
export function fileReader(end: FileDescriptor, listener: ReadListener): Reader {
  let [open, paused, busy] = [true, false, false];
  const close = (): void => {
    if (open) end.release();
    open = false;
  };
  const finish = (error?: unknown): void => {
    if (!open) return;
    close();
    listener.end(error);
  };
  const pump = async (): Promise<void> => {
    busy = true;
    while (open && !paused) {
      const buffer = Buffer.allocUnsafe(64 * KiB);
      const done = await whileHeld(
        end,
        () => open,
        () => promisify(read)(end.fd, buffer, 0, buffer.length, null),
      );
      if (open && done?.bytesRead) listener.data(buffer.subarray(0, done.bytesRead));
      else finish();
    }
    busy = false;
  };
  const resume = (): void => {
    paused = false;
    if (!busy) pump().catch(finish);
  };
  const pause = (): void => {
    paused = true;
  };
  resume();
  return { pause, resume, close, drain: ignore, keepAlive: ignore };
}

/** Writes what never waits for another process, such as a regular file. */
export function fileWriter(end: FileDescriptor): Writer {
  let open = true;
  return {
    async write(chunk) {
      try {
        for (let offset = 0; offset < chunk.length; ) {
          const done = await whileHeld(
            end,
            () => open,
            () => promisify(write)(end.fd, chunk, offset),
          );
          if (!done) return false;
          offset += done.bytesWritten;
        }
        return true;
      } catch (error) {
        if (codeOf(error) === "EPIPE") return false;
        throw error;
      }
    },
    keepAlive: ignore,
    close() {
      if (open) end.release();
      open = false;
    },
  };
}
