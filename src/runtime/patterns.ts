import { orElse } from "../base/errors.js";
import { escapeRegExp } from "../base/text.js";
import { TEXT } from "../patterns/expression.js";
import { parseRegex } from "../patterns/posix.js";
import { Regex } from "../patterns/regex.js";
import { Wildcard } from "../patterns/wildcard.js";
import { finished } from "../patterns/work.js";
import { shellToRead } from "./shell.js";
import { storeArray } from "./store.js";
import { fromUnits, toUnits } from "./text.js";

/** @hidden Text as a part of a regular expression that matches only itself. */
export function escapeRegex(text: string): string {
  return escapeRegExp(text);
}

/** Text as a part of a pattern, or of a `glob()`, that matches only itself. */
export function escapePattern(text: string): string {
  return text.replace(/[\\*?[\]{}()|!^-]/g, "\\$&");
}

const ignoresCase = (): boolean => shellToRead().options.has("nocasematch");

/** Whether text matches a pattern, as in `case` and `[[ == ]]`. */
export function matches(text: string, pattern: string): boolean {
  return matcherOf(toUnits(pattern), ignoresCase()).test(toUnits(text));
}

/** Scripts match in loops, so what has been compiled is kept. */
function remembered<Value>(known: Map<string, Value>, key: string, make: () => Value): Value {
  if (known.size > 1000) known.clear();
  if (!known.has(key)) known.set(key, make());
  return known.get(key) as Value;
}

const [wildcards, regexes] = [new Map<string, Wildcard>(), new Map<string, Regex | undefined>()];

export function matcherOf(pattern: string, foldsCase = false, isExtended = true): Wildcard {
  const key = `${Number(foldsCase)}${Number(isExtended)}${pattern}`;
  return remembered(wildcards, key, () => new Wildcard(pattern, { ...TEXT, ignoresCase: foldsCase, isExtended }));
}

/** `undefined` for one that is malformed. */
function regexOf(pattern: string, foldsCase: boolean): Regex | undefined {
  return remembered(regexes, `${Number(foldsCase)}${pattern}`, () => {
    const syntax = { ...TEXT, ignoresCase: foldsCase, dialect: "extended" } as const;
    return orElse(undefined, () => new Regex(parseRegex(pattern, syntax), syntax));
  });
}

/** @hidden `[[ =~ ]]` as a status, which is 2 for a malformed expression. It sets BASH_REMATCH. */
export function regexStatus(text: string, regex: string): number {
  const groups = groupsOf(text, regex);
  if (!groups) return 2;
  storeArray("BASH_REMATCH", groups);
  return groups.length > 0 ? 0 : 1;
}

function groupsOf(text: string, regex: string): string[] | undefined {
  const compiled = regexOf(toUnits(regex), ignoresCase());
  return compiled && [...(finished(compiled.exec(toUnits(text), 0)) ?? [])].map((group) => fromUnits(group ?? ""));
}

/** The match of a POSIX extended regular expression, and then its groups. Empty if there is none, or it is malformed. */
export function findMatch(text: string, regex: string): string[] {
  return groupsOf(text, regex) ?? [];
}

/** `[[ =~ ]]`, for a POSIX extended regular expression. It sets `arrays.BASH_REMATCH`. */
export function matchesRegex(text: string, regex: string): boolean {
  return regexStatus(text, regex) === 0;
}

/** How long the shortest or longest start or end of `text` is that matches. */
function matchedLength(text: string, matcher: Wildcard, side: "start" | "end", longest: boolean): number | undefined {
  for (let step = 0; step <= text.length; step++) {
    const length = longest ? text.length - step : step;
    const cut = side === "start" ? length : text.length - length;
    const splitsPair = (text.codePointAt(cut - 1) ?? 0) > 0xffff;
    if (!splitsPair && matcher.test(side === "start" ? text.slice(0, cut) : text.slice(cut))) return length;
  }
  return undefined;
}

/** `${text#pattern}`, and with `"longest"`, `${text##pattern}`. */
export function removePrefix(text: string, pattern: string, which?: "longest"): string {
  const units = toUnits(text);
  return fromUnits(units.slice(matchedLength(units, matcherOf(toUnits(pattern)), "start", which === "longest")));
}

/** `${text%pattern}`, and with `"longest"`, `${text%%pattern}`. */
export function removeSuffix(text: string, pattern: string, which?: "longest"): string {
  const units = toUnits(text);
  const length = matchedLength(units, matcherOf(toUnits(pattern)), "end", which === "longest") ?? 0;
  return fromUnits(units.slice(0, units.length - length));
}

/** `${text/pattern/replacement}`, and its forms with `//`, `/#` and `/%`. A function is given each match. */
export function replace(
  text: string,
  pattern: string,
  replacement: string | ((match: string) => string),
  which?: "all" | "start" | "end",
): string {
  const [units, matcher] = [toUnits(text), matcherOf(toUnits(pattern), ignoresCase())];
  const instead = (match: string): string => (typeof replacement === "string" ? replacement : replacement(match));
  if (which === "start" || which === "end") {
    const length = matchedLength(units, matcher, which, true);
    if (length === undefined) return text;
    const cut = which === "start" ? length : units.length - length;
    const [head, tail] = [units.slice(0, cut), units.slice(cut)];
    return fromUnits(which === "start" ? instead(head) + tail : head + instead(tail));
  }
  let [result, position] = ["", 0];
  for (let found = pattern === "" ? undefined : matcher.find(units, 0); found; ) {
    const [start, end] = [found.index, found.index + found[0].length];
    const skipped = end > start ? "" : (units.slice(end, end + 2).match(/./su)?.[0] ?? "");
    result += units.slice(position, start) + instead(units.slice(start, end)) + skipped;
    position = end + skipped.length;
    found = which === "all" && position < units.length ? matcher.find(units, position) : undefined;
  }
  return fromUnits(result + units.slice(position));
}

/** @hidden A replacement in which `&` stands for the match, unless a backslash is before it. */
export function withMatch(replacement: string): (match: string) => string {
  const isOn = shellToRead().options.has("patsub_replacement");
  return (match) => replacement.replace(/\\([\\&])|&/g, (whole, escaped) => escaped ?? (isOn ? match : whole));
}

/** @hidden Text as a part of such a replacement that stands only for itself. */
export function escapeReplacement(text: string): string {
  return text.replace(/[\\&]/g, "\\$&");
}

function changeCase(text: string, change: (character: string) => string, pattern: string, onlyFirst: boolean): string {
  const matcher = matcherOf(pattern || "?");
  const changed = (character: string): string =>
    matcher.test(character) && [...change(character)].length === 1 ? change(character) : character;
  return fromUnits(toUnits(text).replace(onlyFirst ? /^./su : /./gsu, changed));
}

/** `${text^^pattern}`, and with `"first"`, `${text^pattern}`. */
export function upperCase(text: string, which: "all" | "first" = "all", pattern = ""): string {
  return changeCase(text, (each) => each.toUpperCase(), pattern, which === "first");
}

/** `${text,,pattern}`, and with `"first"`, `${text,pattern}`. */
export function lowerCase(text: string, which: "all" | "first" = "all", pattern = ""): string {
  return changeCase(text, (each) => each.toLowerCase(), pattern, which === "first");
}
