// bash's patterns. minimatch is for paths, where `/` and a leading dot are special; in these patterns they are not.

import { CHARACTER_CLASSES } from "../base/character-classes.js";

type Token =
  /** A regular expression for one character, or for any number of them. */
  string | { readonly operator: string; readonly alternatives: readonly (readonly Token[])[] };

const ANY = ".*";

const code = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;

function classSource(name: string): string {
  const { ranges = [], beyondAscii = "" } = CHARACTER_CLASSES.get(name) ?? {};
  return ranges.map((range) => range.map((each) => `\\u{${each.toString(16)}}`).join("-")).join("") + beyondAscii;
}

/** The inside of a bracket expression, for JavaScript. In a regular expression a backslash is an ordinary character. */
export function bracketSource(negated: boolean, inside: string, escapes: boolean): string {
  const one = `(?:\\[[.=](.)[.=]\\]|${escapes ? "\\\\?" : ""}(.))`;
  const members = inside.replace(new RegExp(`\\[:(\\w+):\\]|${one}(?:-${one})?`, "gsu"), (_, name, a, b, c, d) => {
    if (name) return classSource(name);
    const [first, last] = [a ?? b, c ?? d ?? a ?? b];
    // A range that runs backwards matches nothing.
    return first.codePointAt(0) > last.codePointAt(0) ? "" : `${code(first)}-${code(last)}`;
  });
  return `[${negated ? "^" : ""}${members}]`;
}

const TOKEN = /\\(.)|\[([!^]?)(\]?(?:\[:\w+:\]|\[[.=].[.=]\]|\\.|[^\]\\])*)(?<!\[[!^])\]|[?*+@!]\(|./gsu;

function parsePattern(pattern: string, isExtended: boolean): Token[] {
  const found = [...pattern.matchAll(TOKEN)];
  const plain = ([text, escaped, negation, inside]: RegExpMatchArray): string[] => {
    if (inside) return [bracketSource(negation !== "", inside, true)];
    return escaped ? [code(escaped)] : [...text].map((each) => (each === "*" ? ANY : each === "?" ? "." : code(each)));
  };
  const open: { start: number; operator: string; alternatives: Token[][] }[] = [];
  const tokens: Token[] = [];
  for (const [index, match] of found.entries()) {
    const group = open.at(-1);
    if (isExtended && /^[?*+@!]\($/.test(match[0]))
      open.push({ start: index, operator: match[0].charAt(0), alternatives: [[]] });
    else if (group && match[0] === "|") group.alternatives.push([]);
    else {
      const closed = match[0] === ")" ? open.pop() : undefined;
      (open.at(-1)?.alternatives.at(-1) ?? tokens).push(...(closed ? [closed] : plain(match)));
    }
  }
  const all = open[0] ? [...tokens, ...found.slice(open[0].start).flatMap(plain)] : tokens;
  return all.filter((token, index) => token !== ANY || all[index - 1] !== ANY);
}

/** Where a match of `tokens` can end, from each of `starts`. */
function endsOf(
  tokens: readonly Token[],
  text: readonly string[],
  starts: Iterable<number>,
  flags: string,
): Set<number> {
  const onward = (start: number): number[] =>
    Array.from({ length: text.length - start + 1 }, (_, step) => start + step);
  const step = (from: Set<number>, token: Token): Set<number> => {
    if (from.size === 0) return from;
    if (token === ANY) return new Set(onward([...from].reduce((a, b) => Math.min(a, b))));
    if (typeof token === "string") {
      const one = new RegExp(token, flags);
      return new Set([...from].flatMap((at) => (at < text.length && one.test(text[at] as string) ? at + 1 : [])));
    }
    const once = (at: number): number[] => token.alternatives.flatMap((each) => [...endsOf(each, text, [at], flags)]);
    const others = (at: number, taken = new Set(once(at))): number[] => onward(at).filter((end) => !taken.has(end));
    if (token.operator === "!") return new Set([...from].flatMap((at) => others(at)));
    const ends = new Set([...from].flatMap(once));
    if (/[*+]/.test(token.operator)) for (const at of ends) for (const end of once(at)) ends.add(end);
    return /[*?]/.test(token.operator) ? new Set([...from, ...ends]) : ends;
  };
  return tokens.reduce(step, new Set(starts));
}

export interface Matcher {
  test(text: string): boolean;
  /** The first and longest match from `start` on, as its two ends. */
  find(text: string, start: number): readonly [start: number, end: number] | undefined;
}

function compile(pattern: string, flags: string, isExtended: boolean): Matcher {
  const tokens = parsePattern(pattern, isExtended);
  if (tokens.every((token) => typeof token === "string")) {
    const [whole, part] = [new RegExp(`^${tokens.join("")}$`, flags), new RegExp(tokens.join(""), `g${flags}`)];
    return {
      test: (text) => whole.test(text),
      find(text, start) {
        part.lastIndex = start;
        const found = part.exec(text);
        return found ? [found.index, part.lastIndex] : undefined;
      },
    };
  }
  return {
    test: (text, characters = [...text]) => endsOf(tokens, characters, [0], flags).has(characters.length),
    find(text, start) {
      const characters = [...text.slice(start)];
      const offset = (count: number): number => start + characters.slice(0, count).join("").length;
      for (let at = 0; at <= characters.length; at++) {
        const ends = [...endsOf(tokens, characters, [at], flags)];
        if (ends.length > 0) return [offset(at), offset(ends.reduce((a, b) => Math.max(a, b)))];
      }
      return undefined;
    },
  };
}

const compiled = new Map<string, Matcher>();

export function matcherOf(pattern: string, ignoresCase = false, isExtended = true): Matcher {
  const key = `${Number(ignoresCase)}${Number(isExtended)}${pattern}`;
  const known = compiled.get(key);
  if (known) return known;
  if (compiled.size > 1000) compiled.clear();
  const matcher = compile(pattern, ignoresCase ? "siu" : "su", isExtended);
  compiled.set(key, matcher);
  return matcher;
}
