import type { Input, Io } from "./io.js";
import type { Options } from "./options.js";
import { toSize } from "./options.js";
import { bytesOf, checkLineLength } from "./text.js";

/** What head and tail are asked for. */
export interface Excerpt {
  readonly count: number;
  /** The sign before the count, if any. */
  readonly sign: string;
  /** The byte that ends a line, or `undefined` to count bytes. */
  readonly end: number | undefined;
}

export const EXCERPT_OPTIONS = {
  lines: "-n= --lines=",
  bytes: "-c= --bytes=",
  quiet: "-q --quiet --silent",
  verbose: "-v --verbose",
  zero: "-z --zero-terminated",
};

type ExcerptOptions = Pick<Options<keyof typeof EXCERPT_OPTIONS>, "last" | "value" | "has" | "operands">;

/** A first argument such as "-5" is the old way to write "-n 5". */
export function modernised(args: readonly string[]): readonly string[] {
  return /^-\d+$/.test(args[0] ?? "") ? ["-n", (args[0] as string).slice(1), ...args.slice(1)] : args;
}

export function excerptOf(options: ExcerptOptions): Excerpt {
  const unit = options.last("lines", "bytes") ?? "lines";
  const [, sign = "", digits = ""] = /^([-+]?)(.*)$/s.exec(options.value(unit) ?? "10") ?? [];
  return {
    count: toSize(digits, `number of ${unit}`),
    sign,
    end: unit === "bytes" ? undefined : options.has("zero") ? 0 : 10,
  };
}

/** Gives what writes the title before each file's part, if there are to be titles. */
export function titleWriter(io: Io, options: ExcerptOptions): (name: string) => Promise<void> {
  const wanted =
    (options.last("quiet", "verbose") ?? (options.operands.length > 1 ? "verbose" : "quiet")) === "verbose";
  let gap = "";
  return async (name) => {
    if (wanted) await io.write(`${gap}==> ${name === "-" ? "standard input" : bytesOf(name)} <==\n`);
    gap = "\n";
  };
}

/** How far into a chunk `count` lines or bytes reach, and how many of them that is. */
export function advance(
  chunk: Buffer,
  count: number,
  end: number | undefined,
): { readonly length: number; readonly counted: number } {
  if (end === undefined) return { length: Math.min(count, chunk.length), counted: Math.min(count, chunk.length) };
  let [length, counted] = [0, 0];
  for (; counted < count; counted++) {
    length = chunk.indexOf(end, length) + 1;
    if (length === 0) return { length: chunk.length, counted };
  }
  return { length, counted };
}

/** Reads an input to its end. All but its last lines or bytes go to `passOn`, and those are given back. */
export async function keepLast(
  input: Input,
  { count, end }: Excerpt,
  passOn: (chunk: Buffer) => unknown,
): Promise<Buffer[]> {
  const kept: { readonly chunk: Buffer; readonly units: number }[] = [];
  let [total, lineLength] = [0, 0];
  for (let chunk = await input.read(); chunk; chunk = await input.read()) {
    const units = advance(chunk, Number.POSITIVE_INFINITY, end).counted;
    kept.push({ chunk, units });
    total += units;
    lineLength = units === 0 ? lineLength + chunk.length : 0;
    if (count > 0) checkLineLength(lineLength);
    for (let first = kept[0]; first && (count === 0 || total - first.units > count); first = kept[0]) {
      total -= first.units;
      kept.shift();
      await passOn(first.chunk);
    }
  }
  const isUnfinished = end !== undefined && kept.length > 0 && kept.at(-1)?.chunk.at(-1) !== end;
  let surplus = Math.max(0, total + Number(isUnfinished) - count);
  const last: Buffer[] = [];
  for (const { chunk } of kept) {
    const { length, counted } = advance(chunk, surplus, end);
    surplus -= counted;
    await passOn(chunk.subarray(0, length));
    last.push(chunk.subarray(length));
  }
  return last;
}
