import { constants } from "node:fs";
import { codeOf } from "../base/errno.js";
import { thread } from "../base/helper-thread.js";
import { ignore } from "../base/promise.js";
import { inMicrotask } from "../base/timer.js";
import type { Engine } from "./engine.js";
import { FileDescriptor, NULL_DEVICE } from "./file-descriptor.js";
import { fileReader, fileWriter } from "./files.js";
import type { Reader, ReadListener, Writer } from "./handles.js";
import { waiting } from "./load-waiting.js";
import { isTerminal } from "./parent/terminal.js";
import { mayWait, reopen } from "./reopen.js";
import { streamReader, streamWriter } from "./streams.js";

const INERT = { pause: ignore, resume: ignore, drain: ignore, keepAlive: ignore, close: ignore };

/** Lets the parent read any end without blocking the event loop. Takes over the caller's hold on it. */
export function openReader(engine: Engine, end: FileDescriptor, listener: ReadListener): Reader {
  if (end.traits.virtual) return end.traits.virtual.reader(listener);
  if (end === NULL_DEVICE) {
    inMicrotask(() => listener.end());
    return INERT;
  }
  const isStdin = end.traits.borrowed && end.fd === 0 && !thread.caller;
  if (isStdin) return streamReader(process.stdin, listener, () => end.release());
  const own = privately(end, constants.O_RDONLY);
  if (!own) return mayWait(end) ? waiting().sharedReader(end, listener) : fileReader(end, listener);
  const reader = engine.read(own, listener);
  // A FIFO opened after its last writer left never polls as ended.
  if (own !== end) inMicrotask(() => reader.drain());
  return Object.assign(reader, { fd: own.fd });
}

/** Lets the parent write any end without blocking the event loop. Takes over the caller's hold on it. */
export function openWriter(engine: Engine, end: FileDescriptor): Writer {
  if (end.traits.virtual) return end.traits.virtual.writer();
  if (end === NULL_DEVICE) return { ...INERT, write: () => true };
  // Going through the parent's own streams keeps the order with `console.log`.
  if (end.traits.borrowed && (end.fd === 1 || end.fd === 2)) {
    return streamWriter(end.fd === 1 ? process.stdout : process.stderr, () => end.release());
  }
  try {
    const own = privately(end, constants.O_WRONLY);
    if (own) return engine.write(own);
    return mayWait(end) ? waiting().sharedWriter(end) : fileWriter(end);
  } catch (error) {
    if (codeOf(error) !== "ENXIO") throw error;
    return { ...INERT, write: () => false };
  }
}

/**
 * Trades a pipe's end for one that may be made non-blocking. That flag belongs to the open file, which
 * children share, so a shared end is opened anew. Gives `undefined`, and trades nothing, where that cannot be done.
 */
function privately(end: FileDescriptor, access: number): FileDescriptor | undefined {
  const { id, path } = end.traits;
  if (id && path === undefined && end.holders === 1 && !end.lent) return end;
  try {
    const fd = reopen(end, access);
    if (fd === undefined) return undefined;
    end.release();
    return FileDescriptor.opened(fd, { meter: end.traits.meter, isTerminal: !id && isTerminal(fd) });
  } catch (error) {
    end.release();
    throw error;
  }
}
