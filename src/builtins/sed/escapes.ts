import { CONTROL_ESCAPES, escapeByte } from "../../base/control-escapes.js";
import type { ReplacementPart } from "./commands.js";

const ESCAPE = /\\(?:d\d{1,3}|o[0-7]{1,3}|x[\da-fA-F]{1,2}|c.|.)/gs;
const BASES: Readonly<Record<string, number>> = { d: 10, o: 8, x: 16 };

/** The character that one of GNU's escapes stands for, if it is one. */
function characterOf(escaped: string): string | undefined {
  const [letter, rest] = [escaped.charAt(1), escaped.slice(2)];
  if (/[afnrtv]/.test(letter)) return CONTROL_ESCAPES[letter];
  if (rest === "") return undefined;
  return String.fromCharCode(
    letter === "c" ? rest.toUpperCase().charCodeAt(0) ^ 64 : Number.parseInt(rest, BASES[letter]) & 255,
  );
}

/** A regular expression with those escapes replaced. The others are its own. */
export function inPattern(text: string): string {
  return text.replace(ESCAPE, (escaped) => characterOf(escaped) ?? escaped);
}

/** The text of `a`, `i`, `c` or `y`, in which any other character after a backslash stands for itself. */
export function inText(text: string): string {
  return text.replace(ESCAPE, (escaped) => characterOf(escaped) ?? escaped.slice(1));
}

export function inReplacement(text: string): ReplacementPart[] {
  const pieces = text.split(new RegExp(`(${ESCAPE.source}|&)`, "s"));
  const parts: ReplacementPart[] = [];
  for (const [index, piece] of pieces.entries()) {
    const last = parts.at(-1);
    const part = index % 2 === 0 ? piece : partOf(piece);
    if (typeof part === "string" && typeof last === "string") parts[parts.length - 1] = last + part;
    else if (part !== "") parts.push(part);
  }
  return parts;
}

function partOf(piece: string): ReplacementPart {
  if (piece === "&" || /^\\\d$/.test(piece)) return Number(piece.slice(1));
  return /^\\[ULulE]$/.test(piece) ? { change: piece.charAt(1) } : inText(piece);
}

/** Bytes as `l` prints them, in lines of at most `width`. */
export function listed(bytes: string, width: number, end: string): string {
  let [text, column] = ["", 0];
  for (const byte of bytes) {
    const shown = /[ -~]/.test(byte) ? byte.replace("\\", "\\\\") : escapeByte(byte);
    if (width > 0 && column + shown.length > width - 1) [text, column] = [`${text}\\${end}`, 0];
    [text, column] = [text + shown, column + shown.length];
  }
  return `${text}$`;
}
