import { CHARACTER_CLASSES } from "../base/character-classes.js";
import { Fatal } from "./support/errors.js";
import { expandEscapes } from "./support/escapes.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf, quoted } from "./support/text.js";

const OPTIONS = {
  complement: "-c -C --complement",
  delete: "-d --delete",
  squeeze: "-s --squeeze-repeats",
  truncate: "-t --truncate-set1",
};

const ONE = String.raw`(\\[0-3][0-7]{2}|\\[0-7]{1,2}|\\.|.)`;
const PART = new RegExp(String.raw`\[:(\w*):\]|\[=${ONE}=\]|\[${ONE}\*(\d*)\]|${ONE}(?:-${ONE})?`, "gs");

/** `fills` is for `[x*]`, which is as long as it takes. */
interface Part {
  readonly bytes: readonly number[];
  readonly className?: string;
  readonly fills?: boolean;
}

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, step) => first + step);

function byteOf(text: string): number {
  return /^\\[0-7abfnrtv]/.test(text)
    ? (expandEscapes(text, "format", "coreutils")[0][0] as number)
    : text.charCodeAt(text.length - 1);
}

function partsOf(set: string): Part[] {
  return [...bytesOf(set).matchAll(PART)].map(
    ([text, className, equal, repeated, count = "", first = "", last = first]): Part => {
      if (className !== undefined) {
        const ranges = /^(?:word|ascii)$/.test(className) ? undefined : CHARACTER_CLASSES.get(className)?.ranges;
        if (!ranges) throw new Fatal(`invalid character class ${quoted(className)}`);
        return { className, bytes: ranges.flatMap(([low, high]) => range(low, high)).sort((a, b) => a - b) };
      }
      if (equal) return { className: "=", bytes: [byteOf(equal)] };
      const times = Math.min(Number.parseInt(count, count.startsWith("0") ? 8 : 10) || 0, 65_536);
      if (repeated) return { bytes: Array(times || 1).fill(byteOf(repeated)), fills: times === 0 };
      if (byteOf(first) > byteOf(last))
        throw new Fatal(`range-endpoints of ${quoted(text)} are in reverse collating sequence order`);
      return { bytes: range(byteOf(first), byteOf(last)) };
    },
  );
}

const bytesIn = (parts: readonly Part[]): number[] => parts.flatMap(({ bytes }) => bytes);
const isCase = ({ className }: Part): boolean => className === "upper" || className === "lower";

/** The bytes that the second set puts in place of those of the first. */
function replacements(
  from: readonly Part[],
  to: readonly Part[],
  length: number,
  isComplement: boolean,
  truncates: boolean,
): number[] {
  const missing = Math.max(0, length - bytesIn(to.filter(({ fills }) => !fills)).length);
  const filled = to.map((part) => (part.fills ? { bytes: Array(missing).fill(part.bytes[0]) } : part));
  const startsOfCases = (parts: readonly Part[]): number[] =>
    parts.flatMap((part, index) => (isCase(part) ? bytesIn(parts.slice(0, index)).length : []));
  if (to.some((part) => part.className && !isCase(part)))
    throw new Fatal("when translating, the only classes in string2 are 'upper' and 'lower'");
  if (!isComplement && startsOfCases(filled).some((start) => start <= length && !startsOfCases(from).includes(start)))
    throw new Fatal("misaligned [:upper:] and/or [:lower:] construct");
  const bytes = bytesIn(filled);
  if (bytes.length < length && !truncates) {
    if (bytes.length === 0) throw new Fatal("when not truncating set1, string2 must be non-empty");
    if (to.at(-1)?.className) throw new Fatal("when string1 is longer than string2, that must not end with a class");
    bytes.push(...Array(length - bytes.length).fill(bytes.at(-1)));
  }
  if (
    isComplement &&
    from.some(({ className = "=" }) => className !== "=") &&
    (bytes.length !== length || new Set(bytes).size > 1)
  )
    throw new Fatal("when translating with complemented classes, string2 must map all characters to one");
  return bytes;
}

export const tr: Builtin = (args) => {
  const options = new Options(args, OPTIONS, 1, "command");
  const [deletes, squeezes, isComplement] = [options.has("delete"), options.has("squeeze"), options.has("complement")];
  const sets = options.required().map(partsOf);
  if (sets.length < (deletes === squeezes ? 2 : 1)) throw new Fatal("missing operand");
  if (sets.length > (deletes && !squeezes ? 1 : 2))
    throw new Fatal(`extra operand ${quoted(options.operands.at(-1) as string)}`);
  const [from = [], to] = sets;
  if (from.some(({ fills }) => fills) || (to ?? []).filter(({ fills }) => fills).length > (deletes ? 0 : 1))
    throw new Fatal("[c*] may appear only once, in string2, when translating");
  const listed = bytesIn(from);
  const first = isComplement ? range(0, 255).filter((byte) => !listed.includes(byte)) : listed;
  const second =
    to && (deletes ? bytesIn(to) : replacements(from, to, first.length, isComplement, options.has("truncate")));
  /** For each byte what it becomes, or -1. */
  const table = Int16Array.from(range(0, 255));
  for (const [index, byte] of first.entries())
    table[byte] = deletes ? -1 : (second?.[index] ?? (table[byte] as number));
  const squeezed = new Set(squeezes ? (second ?? first) : []);
  return (io) =>
    io.eachInput([], async (input) => {
      let last = -1;
      for (let chunk = await input.read(); chunk; chunk = await input.read()) {
        const output = Buffer.allocUnsafe(chunk.length);
        let length = 0;
        for (let at = 0; at < chunk.length; at++) {
          const byte = table[chunk[at] as number] as number;
          if (byte < 0 || (byte === last && squeezed.has(byte))) continue;
          output[length++] = last = byte;
        }
        await io.write(output.subarray(0, length));
      }
    });
};
