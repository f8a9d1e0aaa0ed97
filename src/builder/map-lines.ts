import { checkFunction } from "../base/options.js";
import { Pacer } from "../base/pacer.js";
import { isThenable } from "../base/promise.js";
import { show } from "../base/show.js";
import { now } from "../base/timer.js";
import { LineSplitter } from "../io/lines.js";
import type { BodyContext } from "../plan/plan.js";
import { Pipeline } from "./pipeline.js";
import { functionStage } from "./transforms.js";

/** Gives the line to write, or `undefined` to drop it. `index` counts input lines from 0. */
export type LineMapper = (line: string, index: number) => string | undefined | PromiseLike<string | undefined>;

/**
 * A stage that calls `map` for each line of its input, one call at a time.
 *
 * @example
 * ```ts
 * import { cmd, mapLines } from "pipewright";
 *
 * const evens = mapLines((line) => (Number(line) % 2 === 0 ? `#${line}` : undefined));
 * console.log(await cmd("seq", 6).pipe(evens).pipe("tac").text());
 * ```
 */
export function mapLines(map: LineMapper): Pipeline<[undefined]> {
  checkFunction("mapLines()", map);
  return new Pipeline(
    functionStage("mapLines", (input, context) => mapped(input, map, context)),
    undefined,
  );
}

/** The lines of a larger piece would outlive V8's young generation, and be copied. */
const PIECE = 16_384;

/** Gives `undefined` at the end. */
async function* inPieces(input: AsyncIterable<Buffer>): AsyncIterable<Buffer | undefined> {
  for await (const chunk of input)
    for (let start = 0; start < chunk.length; start += PIECE) yield chunk.subarray(start, start + PIECE);
  yield undefined;
}

async function* mapped(input: AsyncIterable<Buffer>, map: LineMapper, context: BodyContext): AsyncIterable<string> {
  const [splitter, pacer] = [new LineSplitter(context), new Pacer()];
  let index = 0;
  for await (const chunk of inPieces(input)) {
    // Lines are written in batches, but none is held back while `map` is waited for, or lost when it throws.
    let batch = "";
    let flushedAt = now();
    try {
      for (const line of splitter.split(chunk)) {
        if (pacer.isDue()) {
          if (batch !== "") yield batch;
          batch = "";
          await pacer.pause();
          context.signal.throwIfAborted();
          flushedAt = now();
        }
        let result = map(line, index++);
        if (isThenable(result)) {
          const waiting = Promise.resolve(result);
          if (batch !== "" && !(await settlesAtOnce(waiting, flushedAt))) {
            yield batch;
            [batch, flushedAt] = ["", now()];
          }
          result = await waiting;
        }
        if (typeof result === "string") batch += `${result}\n`;
        else if (result !== undefined)
          throw new TypeError(
            `its function returned ${show(result)} for line ${index}. Return a string, or undefined to drop the line.`,
          );
      }
    } catch (error) {
      yield batch;
      throw error;
    }
    yield batch;
    if (splitter.error) throw new Error(`its input ${splitter.error.message}`);
  }
}

/** Whether a promise needs no I/O, in a batch that is still young. */
function settlesAtOnce(promise: Promise<unknown>, batchStart: number): Promise<boolean> {
  const young = (): boolean => now() - batchStart < 5;
  return Promise.race([
    promise.then(young, young),
    Promise.resolve()
      .then()
      .then(() => false),
  ]);
}
