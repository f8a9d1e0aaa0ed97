import { inspect, stripVTControlCharacters } from "node:util";
import { mask } from "./masker.js";
import { printable } from "./printable.js";
import { isError, isPromise } from "./types.js";

/** A value as an error message names it: on one line, short, and without secrets. */
export function show(value: unknown): string {
  if (typeof value === "string") return printable(JSON.stringify(shorten(mask(value), 200)));
  if (isPromise(value)) return "a Promise";
  return printable(shorten(mask(inspect(value, { depth: 1, breakLength: Number.POSITIVE_INFINITY })), 200));
}

/** At most `length` characters, ending in an ellipsis if some were dropped. */
export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1).toWellFormed()}…` : text;
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  if (isError(error)) return error.message;
  return typeof error === "string" ? error : show(error);
}

/** Text that is no command of a CI system. GitHub's runner finds "##[" anywhere in a line, and "::" at its start. */
export function inert(text: string): string {
  return text.replace(/##(?=(?:vso|teamcity)?\[)/g, "## ").replace(/^(\s*):(?=:)/gm, "$1: ");
}

/** How many characters are looked at, at each end of an output. */
const EXCERPT_REACH = 16_384;

/**
 * `count` lines of a program's output, safe to print, each behind `indent` and a bar. The first error is often the cause
 * of the rest, so they come from both ends. Of a line that was redrawn, the last state is shown.
 */
export function excerpt(
  output: string,
  count: number,
  indent: string,
  from: "both ends" | "end" = "both ends",
): string[] {
  const linesOf = (text: string): string[] => text.split("\n");
  const whole = output.trimEnd();
  if (whole === "") return [];
  const isLong = whole.length > 2 * EXCERPT_REACH;
  const end = linesOf(isLong ? whole.slice(-EXCERPT_REACH) : whole);
  const start = from === "end" ? [] : linesOf(whole.slice(0, EXCERPT_REACH)).slice(0, Math.floor(count / 2));
  const kept = isLong || end.length > count ? [...start, "…", ...end.slice(start.length - count)] : end;
  return kept.map((line) => inert(`${indent}| ${printable(shorten(lastState(line), 500).replaceAll("\t", "  "))}`));
}

/** What is left to see of a line that goes back to its start. */
export function lastState(line: string): string {
  return line.includes("\r")
    ? (line.split("\r").findLast((state) => stripVTControlCharacters(state).trim()) ?? "")
    : line;
}
