import { advance, EXCERPT_OPTIONS, excerptOf, keepLast, modernised, titleWriter } from "./support/excerpts.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";

export const head: Builtin = (args) => {
  const options = new Options(modernised(args), EXCERPT_OPTIONS);
  const excerpt = excerptOf(options);
  return (io) => {
    const writeTitle = titleWriter(io, options);
    return io.eachInput(options.operands, async (input, name) => {
      await writeTitle(name);
      if (excerpt.sign === "-") return keepLast(input, excerpt, (chunk) => io.write(chunk));
      // A file on stdin may be read on by the next step. A line has at least one byte, so this reads nothing past the last.
      const isExact = excerpt.end === undefined || (input.file === undefined && input.stats?.isFile());
      for (let left = excerpt.count; left > 0; ) {
        const chunk = await input.read(isExact ? left : undefined);
        if (!chunk) break;
        const { length, counted } = advance(chunk, left, excerpt.end);
        left -= counted;
        await io.write(chunk.subarray(0, length));
      }
      return undefined;
    });
  };
};
