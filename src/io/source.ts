import type { Readable } from "node:stream";
import { ignore } from "../base/promise.js";
import { isBytes } from "../base/types.js";
import type { Chunk, InputData } from "../plan/target.js";

/** Chunks pulled from the caller's code. */
export interface Source {
  next(): IteratorResult<Chunk> | Promise<IteratorResult<Chunk>>;
  /** Tells the source that no more is wanted. The promise settles when its `finally` blocks have run. */
  cancel(): Promise<unknown>;
}

function isNodeStream(data: unknown): data is Readable {
  return typeof (data as Readable).pipe === "function" && typeof (data as Readable).destroy === "function";
}

function isWebStream(data: unknown): data is ReadableStream<Chunk> {
  return typeof (data as ReadableStream).getReader === "function";
}

export function openSource(data: InputData): Source {
  if (typeof data === "string" || isBytes(data)) return openSource([data]);
  if (isWebStream(data)) {
    const reader = data.getReader();
    return { next: () => reader.read() as Promise<IteratorResult<Chunk>>, cancel: () => reader.cancel() };
  }
  const iterator = Symbol.asyncIterator in data ? data[Symbol.asyncIterator]() : data[Symbol.iterator]();
  return {
    next: () => iterator.next(),
    async cancel() {
      if (isServerRequest(data)) return void discardRest(iterator).catch(ignore);
      // An iterator hears `return` only after its pending `next`, which an idle stream would never answer.
      if (isNodeStream(data)) data.destroy();
      await iterator.return?.();
    },
  };
}

/** Destroying the request that a server is answering would close the connection before the answer is sent. */
function isServerRequest(data: unknown): boolean {
  return isNodeStream(data) && "httpVersion" in data && typeof Reflect.get(data, "method") === "string";
}

async function discardRest(iterator: Iterator<unknown> | AsyncIterator<unknown>): Promise<void> {
  while (!(await iterator.next()).done);
}

/** A stream's error would be uncaught until the run starts to read it; reading it then reports the error. */
export function holdErrors(data: unknown): void {
  if (isNodeStream(data) && !data.listeners("error").includes(ignore)) data.on("error", ignore);
}

/** Whether reading `data` uses it up. */
export function isSingleUse(data: InputData): data is InputData & object {
  if (typeof data === "string" || isBytes(data)) return false;
  return isNodeStream(data) || isWebStream(data) || "next" in data;
}

const used = new WeakSet<object>();

export function markSpent(stream: object): void {
  used.add(stream);
}

export function isSpent(stream: object): boolean {
  if (used.has(stream)) return true;
  if (isWebStream(stream)) return stream.locked;
  return isNodeStream(stream) && (stream.readableEnded || (stream.destroyed && !stream.errored));
}
