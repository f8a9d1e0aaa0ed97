// A shell's patterns: `*`, `?`, brackets, and bash's `@(…)` and its like.

import type { Alphabet, Expression, Member } from "./expression.js";
import { between, literal, setOf } from "./expression.js";
import { Regex } from "./regex.js";
import type { Match } from "./work.js";
import { finished } from "./work.js";

export interface WildcardSyntax extends Alphabet {
  /** It knows bash's `?(…)`, `*(…)`, `+(…)`, `@(…)` and `!(…)`. */
  readonly isExtended: boolean;
}

/** For file names. As in the C locale, classes hold only ASCII, but `?` is a whole character. */
export const NAMES: WildcardSyntax = {
  unit: "code point",
  hasWideClasses: false,
  ignoresCase: false,
  isExtended: false,
};

const TOKEN = /\\(.)|\[([!^]?)(\]?(?:\[:\w+:\]|\[[.=].[.=]\]|\\.|[^\]\\])*)(?<!\[[!^])\]|[?*+@!]\(|./gsu;
const MEMBER = /\[:(\w+):\]|(?:\[[.=](.)[.=]\]|\\?(.))(?:-(?:\[[.=](.)[.=]\]|\\?(.)))?/gsu;
const COUNTS: Readonly<Record<string, readonly [number, number]>> = {
  "?": [0, 1],
  "*": [0, Number.POSITIVE_INFINITY],
  "+": [1, Number.POSITIVE_INFINITY],
  "@": [1, 1],
};

function membersOf(inside: string): Member[] {
  return [...inside.matchAll(MEMBER)].flatMap(([, name, a, b, c, d]): Member[] => {
    if (name) return [name];
    const [first, last] = [a ?? b, c ?? d ?? a ?? b].map((each) => each?.codePointAt(0)) as [number, number];
    // A range that runs backwards matches nothing.
    return first > last ? [] : [[first, last]];
  });
}

function parse(pattern: string, syntax: WildcardSyntax): Expression {
  const one = setOf([], true, syntax);
  const any: Expression = { kind: "repeat", body: one, least: 0, most: Number.POSITIVE_INFINITY };
  const tokens = [...pattern.matchAll(TOKEN)];
  const plain = ([text, escaped, negation, inside]: RegExpMatchArray): Expression[] => {
    if (inside) return [setOf(membersOf(inside), negation !== "", syntax)];
    if (escaped) return [literal(escaped, syntax)];
    return [...text].map((each) => (each === "*" ? any : each === "?" ? one : literal(each, syntax)));
  };
  const sequence = (parts: readonly Expression[]): Expression => ({
    kind: "sequence",
    parts: parts.filter((part, index) => part !== any || parts[index - 1] !== any),
  });
  const open: { start: number; operator: string; alternatives: Expression[][] }[] = [];
  const close = ({ operator, alternatives }: (typeof open)[number]): Expression => {
    const body: Expression = { kind: "choice", parts: alternatives.map(sequence) };
    const [least, most] = COUNTS[operator] ?? [];
    return least === undefined || most === undefined ? { kind: "except", body } : { kind: "repeat", body, least, most };
  };
  const parts: Expression[] = [];
  for (const [index, token] of tokens.entries()) {
    const group = open.at(-1);
    if (syntax.isExtended && /^[?*+@!]\($/.test(token[0]))
      open.push({ start: index, operator: token[0].charAt(0), alternatives: [[]] });
    else if (group && token[0] === "|") group.alternatives.push([]);
    else {
      const closed = token[0] === ")" ? open.pop() : undefined;
      (open.at(-1)?.alternatives.at(-1) ?? parts).push(...(closed ? [close(closed)] : plain(token)));
    }
  }
  // A group that is never closed is text.
  return sequence(open[0] ? [...parts, ...tokens.slice(open[0].start).flatMap(plain)] : parts);
}

export class Wildcard {
  readonly #expression: Expression;
  readonly #syntax: WildcardSyntax;
  readonly #whole: Regex;
  #anywhere: Regex | undefined;

  constructor(pattern: string, syntax: WildcardSyntax) {
    this.#expression = parse(pattern, syntax);
    this.#syntax = syntax;
    this.#whole = new Regex(between("start", this.#expression, "end"), syntax);
  }

  /** Whether it matches the whole text. */
  readonly test = (text: string): boolean => finished(this.#whole.test(text));

  /** The first and longest match from `from` on. */
  find(text: string, from: number): Match | undefined {
    this.#anywhere ??= new Regex(this.#expression, this.#syntax);
    return finished(this.#anywhere.exec(text, from));
  }
}

/** `text` as a part of a glob that matches only itself. */
export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]!^{}:,-]/g, "\\$&");
}
