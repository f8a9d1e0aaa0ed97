import { KiB } from "../base/units.js";
import type { WindowSize } from "./emulator.js";
import { Emulator } from "./emulator.js";
import { isRedrawn, plainText, rawLength } from "./plain-text.js";

/** A line that was typed at a terminal. */
export interface Typed {
  readonly line: string;
  /** What stood before the cursor then. */
  readonly prompt: string;
  readonly size: WindowSize;
}

/** A line editor may use this many rows below the line for a hint, and erase them again. */
const HINT_ROWS = 2;

const squeezed = (text: string): string => text.replace(/\s/g, "");

/** Where the echo of a typed line ends in a terminal's raw output: 0 if there is none, `undefined` while it is coming. */
export function endOfEcho(raw: string, typed: Typed): number | undefined {
  // No editor takes more than this to show a line, even if it redraws at every key.
  const start = raw.slice(0, 64 * KiB + 64 * typed.line.length ** 2);
  const end = afterEcho(plainText(start), typed.line);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: this finds a cursor that moves up
  if (end && !/\x1b\[\d*[AF]/.test(start)) return rawLength(start, end);
  if (end === undefined && !isRedrawn(start)) return undefined;
  return replay(start, typed);
}

/** Follows the output on a terminal, line by line, until that shows the typed line with the cursor below it. */
function replay(raw: string, { line, prompt, size }: Typed): number | undefined {
  const terminal = Emulator.fitting(`${prompt}${line}`, size).write(prompt);
  const [before, wanted] = [squeezed(prompt), squeezed(line)];
  const shown = (lastRow: number): string => {
    const text = squeezed(terminal.lines(0, lastRow).join(""));
    return text.startsWith(before) ? text.slice(before.length) : before.startsWith(text) ? "" : text;
  };
  // Without a way to move up, readline scrolls sideways: it shows "<" and then the part around the cursor,
  // which may begin in the middle of a character.
  const scrolled = (text: string): string | undefined => /^<\ufffd*(.*)/s.exec(text)?.[1];
  const isWhole = (text: string): boolean =>
    text === wanted || (wanted !== "" && text.endsWith(wanted)) || wanted.endsWith(scrolled(text) ?? "\n");
  const isUnderWay = (text: string): boolean => wanted.startsWith(text) || wanted.includes(scrolled(text) ?? "\n");
  let echo: { readonly end: number; readonly row: number } | undefined;
  let position = 0;
  for (let next = raw.indexOf("\n") + 1; next > 0; next = raw.indexOf("\n", next) + 1) {
    const { row } = terminal.write(raw.slice(position, next));
    position = next;
    if (echo && row > echo.row + HINT_ROWS) return echo.end;
    if (echo && row > echo.row) continue;
    const text = shown(row - 1);
    if (isWhole(text)) echo = { end: next, row };
    else if (echo) return echo.end;
    // The editor and the model may differ on the width of a character, which garbles all but the start.
    else if (!isUnderWay(text) || text === "")
      return wanted.length > 8 && squeezed(plainText(raw.slice(0, next))).startsWith(wanted.slice(0, 8)) ? next : 0;
  }
  const { row } = terminal.write(raw.slice(position));
  if (echo) return row < echo.row && isWhole(shown(echo.row - 1)) ? undefined : echo.end;
  const text = shown(row);
  return isUnderWay(text) || text.startsWith(wanted) ? undefined : 0;
}

/**
 * Where the echo of `line` ends in `text`: 0 if there is none, and `undefined` while it is still coming.
 * White space is not compared, because line editors add some where they wrap.
 */
function afterEcho(text: string, line: string): number | undefined {
  let position = 0;
  for (const character of line.replace(/\s/g, "")) {
    while (/\s/.test(text[position] ?? "")) position++;
    if (position === text.length) return undefined;
    if (!text.startsWith(character, position)) return 0;
    position += character.length;
  }
  const rest = /^[^\S\n]*(\n|$)/.exec(text.slice(position));
  if (!rest) return 0;
  return rest[1] === "" ? undefined : position + rest[0].length;
}
