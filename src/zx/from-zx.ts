import { PassThrough } from "node:stream";
import { refuse } from "../base/options.js";
import { ignore } from "../base/promise.js";
import { Pipeline } from "../builder/pipeline.js";
import { functionStage } from "../builder/transforms.js";
import type { ProcessPromise } from "./process-promise.js";

/**
 * The stdout of a zx process, as the first stage of a pipeline. If the process fails, the stage throws
 * zx's `ProcessOutput`; if the pipeline ends first, the process is killed.
 *
 * @example
 * ```ts
 * import { fromZx } from "pipewright/zx";
 * import { $ } from "zx";
 *
 * console.log(await fromZx($`seq 3`).pipe("tac").text());
 * ```
 */
export function fromZx(source: ProcessPromise): Pipeline<[undefined]> {
  if (typeof source?.pipe !== "function" || typeof source.then !== "function") {
    refuse("fromZx()", source, "a zx process that has not been awaited, such as $`ls`");
  }
  // It may fail before the pipeline is run, which then reports it.
  const settled = source.then(ignore, ignore);
  async function* zx(_input: unknown, { signal }: { readonly signal: AbortSignal }): AsyncIterable<Buffer> {
    const output = new PassThrough();
    signal.addEventListener("abort", () => output.destroy());
    source.pipe(output);
    if (source.stage === "halted") source.run();
    try {
      yield* output;
      await source;
    } finally {
      if (source.stage === "running") await source.kill().then(() => settled, ignore);
    }
  }
  return new Pipeline(functionStage("zx", zx), undefined);
}
