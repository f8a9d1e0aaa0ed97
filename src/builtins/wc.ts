import { statOf } from "../base/paths.js";
import type { Builtin, Input, Io } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf, quoted } from "./support/text.js";

/** In the order that they are printed. */
const OPTIONS = {
  lines: "-l --lines",
  words: "-w --words",
  characters: "-m --chars",
  bytes: "-c --bytes",
  longest: "-L --max-line-length",
};

type Counts = Record<keyof typeof OPTIONS, number>;

export const wc: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  const asked = (Object.keys(OPTIONS) as (keyof Counts)[]).filter((name) => options.has(name));
  const columns = asked.length > 0 ? asked : (["lines", "words", "bytes"] as const);
  const names = options.operands;
  return async (io) => {
    const width = columns.length === 1 && names.length <= 1 ? 1 : widthFor(io, names.length > 0 ? names : ["-"]);
    const print = (counts: Counts, label: string[]): Promise<void> =>
      io.write(`${[...columns.map((name) => String(counts[name]).padStart(width)), ...label].join(" ")}\n`);
    const total = { lines: 0, words: 0, characters: 0, bytes: 0, longest: 0 };
    await io.eachInput(names, async (input, name) => {
      if (input.stats?.isDirectory()) await io.fail(`${name}: Is a directory`);
      const counts = await count(input, asked.length === 0 || options.has("words") || options.has("longest"));
      for (const column of columns)
        total[column] = column === "longest" ? Math.max(total.longest, counts.longest) : total[column] + counts[column];
      await print(counts, names.length === 0 ? [] : [name.includes("\n") ? quoted(name) : bytesOf(name)]);
    });
    if (names.length > 1) await print(total, ["total"]);
  };
};

/** Wide enough for the sum of the files' sizes, and 7 at least if one of them has no size. */
function widthFor(io: Io, names: readonly string[]): number {
  const sizes = names.flatMap((name) => {
    const stats = name === "-" ? io.statOf(0) : io.isDevice(name) ? undefined : (statOf(io.path(name)) ?? null);
    return stats === null ? [] : [stats?.isFile() ? stats.size : undefined];
  });
  return Math.max(
    String(sizes.reduce<number>((sum, size) => sum + (size ?? 0), 0)).length,
    sizes.includes(undefined) ? 7 : 1,
  );
}

async function count(input: Input, looksAtBytes: boolean): Promise<Counts> {
  let [lines, words, bytes, inWord, column, longest] = [0, 0, 0, false, 0, 0];
  for (let chunk = input.stats?.isDirectory() ? undefined : await input.read(); chunk; chunk = await input.read()) {
    bytes += chunk.length;
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
    // A byte that cannot be printed neither begins a word nor ends one.
    for (let at = 0; looksAtBytes && at < chunk.length; at++) {
      const byte = chunk[at] as number;
      if (byte >= 32 && byte < 127) column++;
      else if (byte === 9) column += 8 - (column % 8);
      else if (byte === 10 || byte === 12 || byte === 13) column = 0;
      if (column > longest) longest = column;
      if (byte === 32 || (byte >= 9 && byte <= 13)) inWord = false;
      else if (byte > 32 && byte < 127 && !inWord) [inWord, words] = [true, words + 1];
    }
  }
  return { lines, words, characters: bytes, bytes, longest };
}
