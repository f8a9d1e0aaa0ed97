import { getHeapStatistics } from "node:v8";
import { formatSize, KiB, MiB } from "../base/units.js";
import { Fatal } from "./support/errors.js";
import type { Builtin, Io } from "./support/io.js";
import { lineOrder } from "./support/line-order.js";
import { exactIf, ordersBytewise } from "./support/locale.js";
import { Options } from "./support/options.js";
import { mergeInSlices, sortBytewise, sortInSlices } from "./support/sliced-sort.js";
import { bytesOf, linesOf, quoted } from "./support/text.js";

/** All lines are held in memory. */
const LARGEST_INPUT = 256 * MiB;
/** What a line costs beside its bytes. It counts towards the limit, or short lines would fill the heap first. */
const LINE_OVERHEAD = 32;

const ORDERINGS = {
  b: "-b --ignore-leading-blanks",
  d: "-d --dictionary-order",
  f: "-f --ignore-case",
  g: "-g --general-numeric-sort",
  h: "-h --human-numeric-sort",
  i: "-i --ignore-nonprinting",
  n: "-n --numeric-sort",
  r: "-r --reverse",
  V: "-V --version-sort",
};

const OPTIONS = {
  ...ORDERINGS,
  check: "-c --check",
  checkQuietly: "-C --check=quiet --check=silent",
  key: "-k= --key=",
  merge: "-m --merge",
  output: "-o= --output=",
  stable: "-s --stable",
  separator: "-t= --field-separator=",
  unique: "-u --unique",
  zero: "-z --zero-terminated",
};

export const sort: Builtin = (args, env) => {
  const options = new Options(args, OPTIONS, 2);
  const flags = (Object.keys(ORDERINGS) as (keyof typeof ORDERINGS)[]).filter((letter) => options.has(letter)).join("");
  if (new Set(options.values("separator")).size > 1) throw new Fatal("incompatible tabs", 2);
  if (new Set(options.values("output")).size > 1) throw new Fatal("multiple output files specified", 2);
  const given = options.value("separator");
  const separator = given === undefined ? undefined : given === "\\0" ? "\0" : bytesOf(given);
  if (separator !== undefined && separator.length !== 1)
    throw new Fatal(`the separator ${quoted(separator)} is not one character`, 2);
  const [unique, end] = [options.has("unique"), options.has("zero") ? "\0" : "\n"];
  const compare = lineOrder(options.values("key"), flags, separator, unique || options.has("stable"));
  const checks = options.last("check", "checkQuietly");
  if (checks && (options.operands.length > 1 || options.has("output")))
    throw new Fatal("-c takes one file, and no -o", 2);
  return exactIf(ordersBytewise(env), async (io) => {
    const files = await readAll(io, options.operands, end);
    if (io.failures > 0) return 2;
    let lines: string[] = [];
    if (options.has("merge")) for (const file of files) lines = await mergeInSlices(io, lines, file, compare);
    else lines = lines.concat(...files);
    if (checks) return checkOrder(io, lines, (a, b) => compare(a, b) >= (unique ? 0 : 1), checks === "check");
    const isPlain = !options.has("key") && /^r?$/.test(flags);
    if (!options.has("merge")) lines = await (isPlain ? sortBytewise(io, lines) : sortInSlices(io, lines, compare));
    if (!options.has("merge") && isPlain && flags === "r") lines.reverse();
    const target = options.value("output");
    const written = await io.attempt(
      () => `cannot write ${target}`,
      async () => {
        const output = target === undefined ? io : await io.create(target, "w");
        for (let start = 0, stop = 0; start < lines.length; start = stop) {
          for (let size = 0; stop < lines.length && size < 64 * KiB; ) size += (lines[stop++] as string).length + 16;
          const isNew = (line: string, at: number): boolean =>
            start + at === 0 || compare(lines[start + at - 1] as string, line) !== 0;
          const batch = unique ? lines.slice(start, stop).filter(isNew) : lines.slice(start, stop);
          await output.write([...batch, ""].join(end));
          await io.pause();
        }
      },
    );
    return written ? 0 : 2;
  });
};

async function readAll(io: Io, names: readonly string[], end: string): Promise<string[][]> {
  const files: string[][] = [];
  let size = 0;
  // Sorting copies the list, and a heap that fills up ends the thread or the process.
  const most = Math.min(LARGEST_INPUT, MiB * Math.floor(getHeapStatistics().total_available_size / 4 / MiB));
  await io.eachInput(names, async (input) => {
    const all: string[] = [];
    for await (const lines of linesOf(input, end)) {
      for (const line of lines) size += line.length + LINE_OVERHEAD;
      if (size > most)
        throw new Fatal(`the built-in sort holds at most ${formatSize(most)}. Install the real program for more`, 2);
      for (const line of lines) all.push(line);
    }
    files.push(all);
  });
  return files;
}

async function checkOrder(
  io: Io,
  lines: readonly string[],
  isWrong: (a: string, b: string) => boolean,
  tells: boolean,
): Promise<number> {
  for (let index = 1; index < lines.length; index++) {
    if (index % 4096 === 0) await io.pause();
    if (!isWrong(lines[index - 1] as string, lines[index] as string)) continue;
    if (tells) await io.say(`${index + 1}: disorder: ${Buffer.from(lines[index] as string, "latin1")}`);
    return 1;
  }
  return 0;
}
