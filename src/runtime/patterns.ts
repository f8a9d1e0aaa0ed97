import { CHARACTER_CLASSES } from "../base/character-classes.js";
import { orElse } from "../base/errors.js";
import { arrays } from "./variables.js";

function classSource(name: string): string {
  const { ranges = [], beyondAscii = "" } = CHARACTER_CLASSES.get(name) ?? {};
  return ranges.map((range) => range.map((code) => `\\u{${code.toString(16)}}`).join("-")).join("") + beyondAscii;
}

/** Text as a part of a regular expression that matches only itself. */
export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

/** Text as a part of a pattern that matches only itself. */
export function escapePattern(text: string): string {
  return text.replace(/[\\*?[\]()|]/g, "\\$&");
}

/** The inside of a bracket expression, for JavaScript. In a regular expression a backslash is an ordinary character. */
function bracket(negated: boolean, inside: string, escapes: boolean): string {
  const members = inside.replace(
    escapes ? /\[:(\w+):\]|\\(.)|[[\]^]/gsu : /\[:(\w+):\]|[[\]^\\]/gu,
    (text, name, escaped) => {
      if (name) return classSource(name);
      return `\\u{${(typeof escaped === "string" ? escaped : text).codePointAt(0)?.toString(16)}}`;
    },
  );
  const source = `[${negated ? "^" : ""}${members}]`;
  // A range that runs backwards matches nothing.
  return orElse("[]", () => new RegExp(source, "u").source);
}

const TOKEN = /\\(.)|\[([!^]?)(\]?(?:\[:\w+:\]|\\.|[^\]\\])*)(?<!\[[!^]?)\]|([?*+@!])\(|./gsu;

/** minimatch is for paths, where `/` and a leading dot are special. In these patterns they are not. */
function patternSource(pattern: string): string {
  const groups: string[] = [];
  const source = pattern.replace(TOKEN, (text, escaped, negation, inside, group) => {
    if (escaped) return escapeRegex(escaped);
    if (inside) return bracket(negation !== "", inside, true);
    if (group) return groups.push(group) && group === "!" ? "(?:(?!(?:" : "(?:";
    if (text === "|" && groups.length > 0) return text;
    const closed = text === ")" ? groups.pop() : undefined;
    if (closed) return closed === "!" ? ")$).*)" : `)${closed === "@" ? "" : closed}`;
    return text === "*" ? ".*" : text === "?" ? "." : escapeRegex(text);
  });
  return groups.length > 0 ? escapeRegex(pattern) : source;
}

function matcher(pattern: string): RegExp {
  return new RegExp(`^(?:${patternSource(pattern)})$`, "su");
}

/** Whether text matches a pattern, as in `case` and `[[ == ]]`. */
export function matches(text: string, pattern: string): boolean {
  return matcher(pattern).test(text);
}

/** `[[ =~ ]]`, for a POSIX extended regular expression. It sets `arrays.BASH_REMATCH`. */
export function matchesRegex(text: string, regex: string): boolean {
  const source = regex.replace(
    /\\(.)|\[(\^?)(\]?(?:\[:\w+:\]|[^\]])*)\]|\{\d*,?\d*\}|[{}\]]/gsu,
    (whole, escaped, negation, inside) => {
      if (escaped) return /[wWsSbB1-9]/.test(escaped) ? whole : /[<>]/.test(escaped) ? "\\b" : escapeRegex(escaped);
      return inside
        ? bracket(negation !== "", inside, false)
        : whole.length > 1
          ? whole.replace("{,", "{0,")
          : `\\${whole}`;
    },
  );
  const found = orElse(null, () => new RegExp(source, "su").exec(text));
  arrays.BASH_REMATCH = [...(found ?? [])].map((group) => group ?? "");
  return found !== null;
}

function firstLength(text: string, longest: boolean, fits: (length: number) => boolean): number | undefined {
  for (let step = 0; step <= text.length; step++) {
    const length = longest ? text.length - step : step;
    if (fits(length)) return length;
  }
  return undefined;
}

/** `${text#pattern}`, and with `"longest"`, `${text##pattern}`. */
export function removePrefix(text: string, pattern: string, which?: "longest"): string {
  const expression = matcher(pattern);
  return text.slice(firstLength(text, which === "longest", (length) => expression.test(text.slice(0, length))));
}

/** `${text%pattern}`, and with `"longest"`, `${text%%pattern}`. */
export function removeSuffix(text: string, pattern: string, which?: "longest"): string {
  const expression = matcher(pattern);
  return text.slice(
    0,
    text.length -
      (firstLength(text, which === "longest", (length) => expression.test(text.slice(text.length - length))) ?? 0),
  );
}

/** `${text/pattern/replacement}`, and its forms with `//`, `/#` and `/%`. */
export function replace(text: string, pattern: string, replacement: string, which?: "all" | "start" | "end"): string {
  if (pattern === "" && (!which || which === "all")) return text;
  const source = `${which === "start" ? "^" : ""}(?:${patternSource(pattern)})${which === "end" ? "$" : ""}`;
  const isUsable = (found: string): boolean => found !== "" || text === "" || which !== "all";
  return text.replace(new RegExp(source, which === "all" ? "gsu" : "su"), (found) =>
    isUsable(found) ? replacement : "",
  );
}

/** `${text:offset:length}`. */
export function substring(text: string, offset: bigint, length?: bigint): string {
  const characters = [...text];
  const start = Number(offset) + (offset < 0n ? characters.length : 0);
  const end = length === undefined ? undefined : Number(length) + (length < 0n ? 0 : start);
  return start < 0 ? "" : characters.slice(start, end).join("");
}
