// The operators of `${…}` that take no pattern. They count characters or bytes, as the script's locale says.

import { exactName, nameFromBytes } from "../base/file-names.js";
import { folderName, lastName } from "../base/path-names.js";
import { backslashQuoted, expandEscapes } from "../builtins/support/escapes.js";
import { SEPARATORS } from "../builtins/support/files.js";
import { failLine, hasBegun } from "./shell.js";
import { optional } from "./variables.js";

/** Bytes as text, from which the same bytes can be had again. */
export function decode(bytes: Buffer): string {
  return nameFromBytes(bytes);
}

export const encode = (text: string): Buffer => Buffer.from(exactName(text));

export function localeFor(category: "LC_CTYPE" | "LC_COLLATE"): string {
  const variables = hasBegun() ? optional : process.env;
  return variables.LC_ALL || variables[category] || variables.LANG || "C";
}

export const countsBytes = (): boolean => !/utf-?8/i.test(localeFor("LC_CTYPE"));

export const isPlain = (text: string): boolean => !/\P{ASCII}/u.test(text);

/** Text with one character for each that bash would see. */
export function toUnits(text: string): string {
  if (isPlain(text) || !countsBytes()) return text;
  return [...encode(text)].map((byte) => String.fromCharCode(byte < 128 ? byte : 0xdc00 + byte)).join("");
}

export function fromUnits(units: string): string {
  return units.isWellFormed() ? units : decode(encode(units));
}

/** `${#text}`. */
export function lengthOf(text: string): number {
  return isPlain(text) ? text.length : [...toUnits(text)].length;
}

/** `${text:offset:length}`. */
export function substring(text: string, offset: bigint, length?: bigint): string {
  const characters = isPlain(text) ? text : [...toUnits(text)];
  const start = Number(offset) + (offset < 0n ? characters.length : 0);
  if (start < 0 || start > characters.length) return "";
  const end = length === undefined ? characters.length : Number(length) + (length < 0n ? characters.length : start);
  if (end < start) failLine(`${length}: substring expression < 0`, false);
  const part = characters.slice(start, end);
  return typeof part === "string" ? part : fromUnits(part.join(""));
}

/** @hidden `${text@Q}`. */
export function singleQuoted(text: string): string {
  return /\p{Cc}/u.test(text) ? backslashQuoted(text) : `'${text.replaceAll("'", "'\\''")}'`;
}

/** @hidden `${text@E}`. */
export function expandBackslashes(text: string): string {
  return decode(expandEscapes(text, "format", "bash")[0]).split("\0", 1)[0] as string;
}

/** Text without the newlines at its end, as `$( )` gives it. */
export function trimNewlines(text: string): string {
  let end = text.length;
  while (text[end - 1] === "\n") end--;
  return text.slice(0, end);
}

/** What the program basename prints for one path. */
export function basename(path: string): string {
  return trimNewlines(lastName(path, SEPARATORS));
}

/** What the program dirname prints for one path. */
export function dirname(path: string): string {
  return trimNewlines(folderName(path, SEPARATORS));
}
