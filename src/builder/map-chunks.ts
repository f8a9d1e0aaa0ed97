import { checkFunction } from "../base/options.js";
import { isThenable } from "../base/promise.js";
import { show } from "../base/show.js";
import { isBytes } from "../base/types.js";
import type { Chunk } from "../plan/target.js";
import { Pipeline } from "./pipeline.js";
import { functionStage } from "./transforms.js";

/** Gives what to write, or `undefined` to write nothing. */
export type ChunkMapper = (
  chunk: Buffer,
) => Uint8Array | string | undefined | PromiseLike<Uint8Array | string | undefined>;

/**
 * A stage that calls `map` for each chunk of its input, one call at a time. The chunk is lent: its memory is used again
 * once `map` has returned and its result is written. Change it or return it, but copy what you keep.
 *
 * A generator gets a fresh Buffer for each chunk, because it may keep it. V8 answers that much memory outside its heap
 * with full collections, which take longer the more is imported or alive. `mapChunks` is spared them.
 *
 * @example
 * ```ts
 * import { createHash } from "node:crypto";
 * import { cmd, mapChunks } from "pipewright";
 *
 * const hash = createHash("sha256");
 * await cmd("seq", 1000).pipe(mapChunks((chunk) => void hash.update(chunk)));
 * console.log(hash.digest("hex"));
 * ```
 */
export function mapChunks(map: ChunkMapper): Pipeline<[undefined]> {
  checkFunction("mapChunks()", map);
  return new Pipeline(
    functionStage("mapChunks", (_, { lentInput }) => mapped(lentInput(), map)),
    undefined,
  );
}

async function* mapped(input: AsyncIterable<Buffer>, map: ChunkMapper): AsyncIterable<Chunk> {
  for await (const chunk of input) {
    const given = map(chunk);
    const result = isThenable(given) ? await given : given;
    if (typeof result === "string" || isBytes(result)) yield result;
    else if (result !== undefined)
      throw new TypeError(
        `its function returned ${show(result)}. Return bytes, a string, or undefined to write nothing.`,
      );
  }
}
