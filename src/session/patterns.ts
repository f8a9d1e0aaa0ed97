import { refuse } from "../base/options.js";
import { show } from "../base/show.js";
import { isRegExp } from "../base/types.js";

/** A pattern for `expect` and `expectAny` that matches when the output has ended. */
export const EOF: unique symbol = Symbol.for("pipewright.EOF");

/** What to wait for: literal text, a regular expression, or {@link EOF}. */
export type Pattern = string | RegExp | typeof EOF;

/** What a pattern matched. */
export interface Match {
  /** The output between the last match and this one. */
  readonly before: string;
  /** The text that matched; empty for {@link EOF}. */
  readonly match: string;
  /** The named groups of a regular expression. */
  readonly groups: Readonly<Record<string, string | undefined>>;
  /** Its groups by position, the first at index 0. */
  readonly captures: readonly (string | undefined)[];
}

export type Named = readonly (readonly [name: string, pattern: Pattern])[];

/** A `g` or `y` flag would make a regular expression remember where it last matched. */
export function checkPattern(where: string, pattern: unknown): Pattern {
  if (isRegExp(pattern)) return new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ""));
  if (pattern === EOF || (typeof pattern === "string" && pattern !== "")) return pattern;
  return refuse(where, pattern, "a string that is not empty, a RegExp or EOF");
}

export function describePatterns(patterns: Named, mask: (text: string) => string): string {
  return patterns
    .map(([, pattern]) => (pattern === EOF ? "EOF" : show(typeof pattern === "string" ? mask(pattern) : pattern)))
    .join(" or ");
}

/** The match that begins first; of two that begin together, the one listed first. */
export function firstMatch(
  patterns: Named,
  text: string,
  ended: boolean,
): (Match & { readonly name: string }) | undefined {
  let first: (Match & { readonly name: string }) | undefined;
  for (const [name, pattern] of patterns) {
    const found = isRegExp(pattern) ? pattern.exec(text) : null;
    const index =
      typeof pattern === "string"
        ? text.indexOf(pattern)
        : (found?.index ?? (pattern === EOF && ended ? text.length : -1));
    if (index < 0 || (first && first.before.length <= index)) continue;
    const match = typeof pattern === "string" ? pattern : (found?.[0] ?? "");
    first = {
      name,
      before: text.slice(0, index),
      match,
      groups: { ...found?.groups },
      captures: found?.slice(1) ?? [],
    };
  }
  return first;
}
