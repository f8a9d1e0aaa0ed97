import { isUtf8 } from "node:buffer";
import { lazy } from "../base/lazy.js";
import { statOf } from "../base/paths.js";
import { TEXT } from "../patterns/expression.js";
import type { Builtin, Input, Io } from "./support/io.js";
import { charactersOf, exactIf } from "./support/locale.js";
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

export const wc: Builtin = (args, env) => {
  const options = new Options(args, OPTIONS);
  const asked = (Object.keys(OPTIONS) as (keyof Counts)[]).filter((name) => options.has(name));
  const columns = asked.length > 0 ? asked : (["lines", "words", "bytes"] as const);
  const names = options.operands;
  const characters = charactersOf(env);
  const isText = characters.alphabet === TEXT;
  const looksAtText = columns.some((name) => name !== "lines" && name !== "bytes");
  return exactIf(characters.isKnown || !looksAtText, async (io) => {
    const width = columns.length === 1 && names.length <= 1 ? 1 : widthFor(io, names.length > 0 ? names : ["-"]);
    const print = (counts: Counts, label: string[]): Promise<void> =>
      io.write(`${[...columns.map((name) => String(counts[name]).padStart(width)), ...label].join(" ")}\n`);
    const total = { lines: 0, words: 0, characters: 0, bytes: 0, longest: 0 };
    await io.eachInput(names, async (input, name) => {
      if (input.stats?.isDirectory()) await io.fail(`${name}: Is a directory`);
      const counts = await count(input, looksAtText, isText);
      for (const column of columns)
        total[column] = column === "longest" ? Math.max(total.longest, counts.longest) : total[column] + counts[column];
      await print(counts, names.length === 0 ? [] : [name.includes("\n") ? quoted(name, isText) : bytesOf(name)]);
    });
    if (names.length > 1) await print(total, ["total"]);
  });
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

const widths = lazy<typeof import("#string-width")>(() => require("#string-width"));

/** Counts what depends on the characters. One that cannot be printed neither begins a word nor ends one. */
class TextCounter {
  words = 0;
  characters = 0;
  longest = 0;
  #column = 0;
  #isInWord = false;
  readonly #isUtf8: boolean;
  /** The bytes of a character that is not whole yet. */
  #begun: number[] = [];

  constructor(isUtf8: boolean) {
    this.#isUtf8 = isUtf8;
  }

  add(chunk: Buffer): void {
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] as number;
      if (byte >= 0x80 && this.#isUtf8) {
        this.#addWide(byte);
        continue;
      }
      if (this.#begun.length > 0) this.#begun = [];
      if (byte === 10 || byte === 12 || byte === 13) this.#column = 0;
      const isShown = byte >= 32 && byte < 127;
      const width = byte === 9 ? 8 - (this.#column % 8) : Number(isShown);
      this.#note(width, byte === 32 || (byte >= 9 && byte <= 13), isShown);
    }
  }

  #addWide(byte: number): void {
    if (byte >= 0xc0) this.#begun = [];
    const [first = 0] = this.#begun;
    if (this.#begun.push(byte) < (first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2)) return;
    const bytes = Buffer.from(this.#begun.splice(0));
    if (!isUtf8(bytes)) return;
    const character = bytes.toString();
    const isShown = !/[\p{Cc}\p{Cn}\p{Zl}\p{Zp}]/u.test(character);
    this.#note(isShown ? widths().stringWidth(character) : 0, /[\p{Zs}\u2060]/u.test(character), isShown);
  }

  #note(width: number, isSpace: boolean, isShown: boolean): void {
    this.characters++;
    this.#column += width;
    if (this.#column > this.longest) this.longest = this.#column;
    if (isSpace) this.#isInWord = false;
    else if (isShown && !this.#isInWord) {
      this.#isInWord = true;
      this.words++;
    }
  }
}

async function count(input: Input, looksAtText: boolean, isUtf8: boolean): Promise<Counts> {
  const text = new TextCounter(isUtf8);
  let [lines, bytes] = [0, 0];
  for (let chunk = input.stats?.isDirectory() ? undefined : await input.read(); chunk; chunk = await input.read()) {
    bytes += chunk.length;
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
    if (looksAtText) text.add(chunk);
  }
  return { lines, words: text.words, characters: text.characters, bytes, longest: text.longest };
}
