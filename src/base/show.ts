import { inspect } from "node:util";
import { isError, isPromise } from "./types.js";

/** A value as an error message names it: on one line, and short. */
export function show(value: unknown): string {
  if (typeof value === "string") return printable(JSON.stringify(shorten(value, 200)));
  if (isPromise(value)) return "a Promise";
  return printable(shorten(inspect(value, { depth: 1, breakLength: Number.POSITIVE_INFINITY }), 200));
}

/** Escapes what could move the cursor or reorder text on the terminal that shows a message. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return NAMED[character] ?? (code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`);
  });
}

const NAMED: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** At most `length` characters, ending in an ellipsis if some were dropped. */
export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1).toWellFormed()}…` : text;
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  if (isError(error)) return error.message;
  return typeof error === "string" ? error : show(error);
}

/** The last `count` lines of a program's output, safe to print, each behind `indent` and a bar. */
export function excerpt(output: string, count: number, indent: string): string[] {
  const recent = output.slice(-16_384).trimEnd();
  if (recent === "") return [];
  const lines = recent.split(/\r?\n/);
  const shown = lines.slice(-count).map((line) => printable(shorten(line, 500).replaceAll("\t", "  ")));
  if (lines.length > count || output.length > 16_384) shown.unshift("…");
  return shown.map((line) => `${indent}| ${line}`);
}
