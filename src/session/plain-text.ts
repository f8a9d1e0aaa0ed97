// biome-ignore-all lint/suspicious/noControlCharactersInRegex: finding control characters is the purpose

import { KiB } from "../base/units.js";
import type { WindowSize } from "./emulator.js";
import { Emulator } from "./emulator.js";

/** Control sequences, strings such as window titles, and short escapes. One that is cut short is hidden until the rest comes. */
const ESCAPE = /\x1b(?:\[[0-?]*[ -/]*(?:[@-~]|$)|[\]PX^_][^\x07\x1b]{0,4096}(?:\x07|\x1b\\|\x1b?$)|[ -/]*(?:[0-~]|$))/;
const RETURN_AT_END = /\r{1,8}(?=(?:\x1b\[[0-?]*[@-~]){0,8}(?:\n|$))/;
/** A line editor sends one, although the cursor is at the margin already. */
const RETURN_AT_START = /\r(?<=(?:\n|^)(?:\r|\x1b\[[0-?]{0,16}[@-~]){0,8}\r)/;

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join("|"), "g");
const INVISIBLE = anyOf(ESCAPE, RETURN_AT_END, RETURN_AT_START);
const INVISIBLE_BUT_RETURNS = anyOf(ESCAPE, RETURN_AT_END);

/** All the text that a terminal was sent, in order. `keepReturns` is for patterns that look for a CR themselves. */
export function plainText(raw: string, keepReturns = false): string {
  return raw.replace(keepReturns ? INVISIBLE_BUT_RETURNS : INVISIBLE, "");
}

/** How much of `raw` makes up the first `length` characters of its plain text. */
export function rawLength(raw: string, length: number, keepReturns = false): number {
  let end = length;
  for (const hidden of raw.matchAll(keepReturns ? INVISIBLE_BUT_RETURNS : INVISIBLE)) {
    if (hidden.index >= end) break;
    end += hidden[0].length;
  }
  return end;
}

/** Whether the cursor is moved about, so that the screen differs from the plain text. */
export function isRedrawn(raw: string): boolean {
  return /\x1b\[[\d;]*[A-FHPX@df]|[^\n]\x1b\[\d*G/.test(raw) || /[\r\x08]/.test(plainText(raw));
}

/** Longer output is not drawn, which would take too long for each search. */
export const LONGEST_DRAWN = 64 * KiB;

/** The text that a terminal shows in the end, up to the line of the cursor. Wrapped lines are joined again. */
export function drawnText(raw: string, size: WindowSize): string {
  const terminal = Emulator.fitting(raw, size).write(raw);
  const below = terminal
    .lines(terminal.row + 1, terminal.row + size.rows)
    .join("\n")
    .trimEnd();
  return terminal.lines(0, terminal.row).join("\n") + (below && `\n${below}`);
}
