import type { Duplex } from "node:stream";
import { nodeStream } from "../base/lazy.js";
import { ignore } from "../base/promise.js";
import { show } from "../base/show.js";
import { isBytes, isPromise } from "../base/types.js";
import { holdErrors } from "../io/source.js";
import { BARE } from "../plan/compose.js";
import type { FunctionStage, StageBody } from "../plan/plan.js";
import type { Chunk } from "../plan/target.js";

/** A web `TransformStream`, or any pair like one. */
export interface StreamPair {
  /** Its output. */
  readonly readable: AsyncIterable<string | Uint8Array>;
  /** Its input. */
  readonly writable: Readonly<Record<"getWriter", () => unknown>>;
}

/** What a function stage is given beside its input. */
export interface StageContext {
  /** Aborts when the stage ends or is stopped. */
  readonly signal: AbortSignal;
}

/**
 * A stage written in TypeScript: usually an async generator, or a function that makes a stream for each run.
 *
 * It ends as a process would. Its code is 0 when it returns. It ends with SIGPIPE if it writes after its reader has
 * left, and with the stop signal if the run is stopped. Its `finally` blocks are waited for. If it throws, its status
 * is `"threw"`.
 */
export type StageFunction = (
  chunks: AsyncIterable<Buffer>,
  context: StageContext,
) => AsyncIterable<string | Uint8Array> | Iterable<string | Uint8Array> | StreamPair;

/** Anything but a program or a pipeline that can be a stage. A stream serves one run; a function serves any number. */
export type Transform = StageFunction | Duplex | StreamPair;

function isDuplex(value: unknown): value is Duplex {
  return typeof (value as Duplex | undefined)?.write === "function" && typeof (value as Duplex).pipe === "function";
}

function isPair(value: unknown): value is TransformStream<Buffer, Chunk> {
  return (
    typeof (value as StreamPair | undefined)?.writable?.getWriter === "function" && "readable" in (value as object)
  );
}

export function functionStage(name: string, body: StageBody, singleUse?: object): FunctionStage {
  return { kind: "function", name, body, ...(singleUse && { singleUse }), ...BARE };
}

/** `undefined` if the value is no transform. */
export function transformPlan(value: unknown): FunctionStage | undefined {
  if (typeof value === "function") {
    return functionStage(value.name || "anonymous", (input, { signal }) => outputOf(value(input, { signal }), input));
  }
  if (!isDuplex(value) && !isPair(value)) return undefined;
  holdErrors(value);
  return functionStage(value.constructor?.name ?? "stream", (input) => outputOf(value, input), value);
}

function outputOf(made: unknown, input: AsyncIterable<Buffer>): AsyncIterable<Chunk> | Iterable<Chunk> {
  if (isDuplex(made)) return nodeStream().pipeline(input, made, ignore);
  if (isPair(made)) {
    void pour(input, made.writable.getWriter());
    return made.readable;
  }
  if (typeof made === "object" && made !== null && (Symbol.asyncIterator in made || Symbol.iterator in made)) {
    return isBytes(made) ? [made] : (made as Iterable<Chunk>);
  }
  if (isPromise(made)) made.catch(ignore);
  throw new TypeError(
    `the function returned ${show(made)}. Write an async generator, return a stream, or use mapLines(fn).`,
  );
}

/** A failure on either side errors the readable half, which is where the stage hears of it. */
async function pour(input: AsyncIterable<Buffer>, writer: WritableStreamDefaultWriter<Buffer>): Promise<void> {
  try {
    for await (const chunk of input) await writer.write(chunk);
    await writer.close();
  } catch (error) {
    await writer.abort(error).catch(ignore);
  }
}
