// In the C locale a character is a byte. So the commands work on strings that have one character for each byte.

import { exactName } from "../../base/file-names.js";
import { escapeAsGnu, unprintable } from "../../base/quote.js";
import { formatSize, KiB, MiB } from "../../base/units.js";
import { Fatal } from "./errors.js";
import type { Input } from "./io.js";

/** An argument or a file's name, as its bytes. */
export function bytesOf(text: string): string {
  return /^[ -~]*$/.test(text) ? text : Buffer.from(exactName(text)).toString("latin1");
}

export function compareBytes(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

export function upperCased(bytes: string): string {
  return bytes.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
}

/** A name in quotes, as GNU's tools show it in the C locale, or in one for UTF-8. */
export function quoted(name: string, isUtf8 = false): string {
  const bytes = bytesOf(name);
  if (bytes.includes("'") && /^[\w %+,./:@\]'-]*$/.test(bytes)) return `"${bytes}"`;
  const isText = isUtf8 && name.isWellFormed();
  const body = escapeAsGnu(bytes, isText);
  return new RegExp(`${unprintable(isText)}$`).test(bytes) ? `'${body.slice(0, -1)}` : `'${body}'`;
}

/** A line is kept whole, so there has to be a limit on it. */
export const LONGEST_LINE: number = 256 * MiB;

export function checkLineLength(length: number): void {
  if (length > LONGEST_LINE) throw new Fatal(`a line is longer than ${formatSize(LONGEST_LINE)}`, 2);
}

/** The lines of an input, without their ends, a chunk's worth at a time. Those that lack one of `required` may be left out. */
export async function* linesOf(
  input: Pick<Input, "read">,
  end: string,
  required: readonly string[] = [],
): AsyncIterable<string[]> {
  let rest = "";
  let wanted: string | undefined;
  for (let chunk = await input.read(); chunk; chunk = await input.read()) {
    const text = chunk.toString("latin1");
    wanted ??= rarestIn(text, required);
    const lines = wanted ? splitAround(text, end, wanted) : text.split(end);
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    checkLineLength(rest.length);
    if (lines.length > 0) yield lines;
  }
  if (rest !== "") yield [rest];
}

/** The one of some pieces that a sample of the text has least often, and of those the longest. */
function rarestIn(text: string, pieces: readonly string[]): string {
  const sample = text.slice(0, 16 * KiB);
  const counted = pieces.slice(0, 16).map((piece) => [sample.split(piece).length, piece] as const);
  return counted.sort(([a, one], [b, other]) => a - b || other.length - one.length)[0]?.[1] ?? "";
}

/** As `split`, but of the whole lines between the first piece and the last, only those that hold `wanted`. */
function splitAround(text: string, end: string, wanted: string): string[] {
  const [first, last] = [text.indexOf(end), text.lastIndexOf(end)];
  if (first < 0) return [text];
  const pieces = [text.slice(0, first)];
  for (let at = text.indexOf(wanted, first + 1); at >= 0 && at < last; ) {
    const stop = text.indexOf(end, at);
    pieces.push(text.slice(text.lastIndexOf(end, at - 1) + 1, stop));
    at = text.indexOf(wanted, stop + 1);
  }
  pieces.push(text.slice(last + 1));
  return pieces;
}

export function isBlank(byte: string | undefined): boolean {
  return byte === " " || byte === "\t" || byte === "\n";
}

export function afterBlanks(line: string, start: number): number {
  let at = start;
  while (isBlank(line[at])) at++;
  return at;
}

/** Where a line's first fields end, if each is some blanks and then something else. */
export function afterFields(line: string, count: number): number {
  let at = 0;
  for (let field = 0; field < count && at < line.length; field++)
    for (at = afterBlanks(line, at); at < line.length && !isBlank(line[at]); ) at++;
  return at;
}
