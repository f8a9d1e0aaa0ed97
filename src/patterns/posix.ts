import { CHARACTER_CLASSES } from "../base/character-classes.js";
import type { Alphabet, Anchor, Expression, Member } from "./expression.js";
import { literal, PatternError, setOf } from "./expression.js";

/** "emacs" is what `find -regex` reads: basic, but with a bare `+` and `?`, and with neither counts nor classes. */
export type Dialect = "basic" | "extended" | "emacs";

export interface Syntax extends Alphabet {
  readonly dialect: Dialect;
  /** `^` and `$` also hold at a newline. */
  readonly isMultiline?: boolean;
  /** Each program has its own view of a few odd forms: a lone `{`, a lone `)`, and `[:space:]` outside a bracket. */
  readonly reader?: "grep" | "sed";
}

const ANCHORS: Readonly<Record<string, Anchor>> = {
  "<": "wordStart",
  ">": "wordEnd",
  b: "boundary",
  B: "inside",
  "`": "start",
  "'": "end",
};
const LARGEST_COUNT = 32_767;

/** Reads a POSIX regular expression, with GNU's additions. Throws a {@link PatternError}. */
export function parseRegex(text: string, syntax: Syntax): Expression {
  return new Parser(text, syntax).parse();
}

class Parser {
  readonly #text: string;
  readonly #syntax: Syntax;
  readonly #dialect: Dialect;
  /** What makes an operator of "(", "|" and their like. */
  readonly #mark: string;
  readonly #closed = new Set<number>();
  #at = 0;
  #groups = 0;

  constructor(text: string, syntax: Syntax) {
    this.#text = text;
    this.#syntax = syntax;
    this.#dialect = syntax.dialect;
    this.#mark = syntax.dialect === "extended" ? "" : "\\";
  }

  parse(): Expression {
    return this.#choice(0);
  }

  #fail(problem: string): never {
    throw new PatternError(problem);
  }

  #next(): string | undefined {
    const code = this.#text.codePointAt(this.#at);
    const character = code === undefined ? undefined : String.fromCodePoint(code);
    this.#at += character?.length ?? 0;
    return character;
  }

  #sees(token: string): boolean {
    return this.#text.startsWith(token, this.#at);
  }

  #takes(token: string): boolean {
    const found = this.#sees(token);
    if (found) this.#at += token.length;
    return found;
  }

  #choice(depth: number): Expression {
    if (depth > 200) throw new PatternError("a pattern that is nested so deep", true);
    const parts = [this.#sequence(depth)];
    while (this.#takes(`${this.#mark}|`)) parts.push(this.#sequence(depth));
    return { kind: "choice", parts };
  }

  #endsSequence(depth: number): boolean {
    return this.#at >= this.#text.length || this.#sees(`${this.#mark}|`) || (depth > 0 && this.#sees(`${this.#mark})`));
  }

  #sequence(depth: number): Expression {
    const parts: Expression[] = [];
    while (!this.#endsSequence(depth)) {
      const last = parts.at(-1);
      // In a basic expression an operator with nothing before it stands for itself.
      const isBare = !last || last.kind === "anchor";
      const count =
        isBare && this.#dialect !== "extended" && parts.every(({ kind }) => kind === "anchor")
          ? undefined
          : this.#count();
      if (count && isBare) throw new PatternError("a repetition of nothing, which POSIX leaves open", true);
      if (count) parts[parts.length - 1] = { kind: "repeat", body: last as Expression, ...count };
      else parts.push(this.#atom(depth, !last));
    }
    return { kind: "sequence", parts };
  }

  #count(): { readonly least: number; readonly most: number } | undefined {
    const mark = this.#dialect === "basic" ? "\\" : "";
    if (this.#takes("*")) return { least: 0, most: Number.POSITIVE_INFINITY };
    if (this.#takes(`${mark}+`)) return { least: 1, most: Number.POSITIVE_INFINITY };
    if (this.#takes(`${mark}?`)) return { least: 0, most: 1 };
    if (this.#dialect === "emacs" || !this.#sees(`${mark}{`)) return undefined;
    const [whole, from, comma, to] =
      (mark ? /^\\\{(\d*)(,?)(\d*)\\\}/ : /^\{(\d*)(,?)(\d*)\}/).exec(this.#text.slice(this.#at)) ?? [];
    if (!whole && !mark && this.#syntax.reader === "grep") return undefined;
    const [least, most] = [Number(from), comma ? Number(to || Number.POSITIVE_INFINITY) : Number(from)];
    if (!whole || (!from && !comma) || least > most) this.#fail("Invalid content of \\{\\}");
    if (Math.max(least, Number(to)) > LARGEST_COUNT) this.#fail("Regular expression too big");
    this.#at += whole.length;
    return { least, most };
  }

  #atom(depth: number, isFirst: boolean): Expression {
    const isExtended = this.#dialect === "extended";
    if (this.#takes(`${this.#mark}(`)) {
      const [number, body] = [++this.#groups, this.#choice(depth + 1)];
      if (!this.#takes(`${this.#mark})`)) this.#fail("Unmatched ( or \\(");
      this.#closed.add(number);
      return { kind: "group", body, number };
    }
    const { isMultiline, reader } = this.#syntax;
    const character = this.#next() as string;
    if (character === ".") return setOf(this.#invalid(), true, this.#syntax);
    if (character === "[") return this.#bracket();
    if (character === "^" && (isExtended || isFirst))
      return { kind: "anchor", anchor: isMultiline ? "lineStart" : "start" };
    if (character === "$" && (isExtended || this.#endsSequence(depth)))
      return { kind: "anchor", anchor: isMultiline ? "lineEnd" : "end" };
    if (character === ")" && isExtended && reader === "sed") this.#fail("Unmatched ) or \\)");
    return character === "\\" ? this.#escape() : literal(character, this.#syntax);
  }

  /** What neither a dot nor a negated bracket matches. In sed, a byte that is not UTF-8 is no character. */
  #invalid(): Member[] {
    const { reader, unit, isMultiline } = this.#syntax;
    return [
      ...(reader === "sed" && unit !== "byte" ? [[0xdc80, 0xdcff] as const] : []),
      ...(isMultiline ? [[10, 10] as const] : []),
    ];
  }

  #escape(): Expression {
    const character = this.#next() ?? this.#fail("Trailing backslash");
    const anchor = ANCHORS[character];
    if (anchor) return { kind: "anchor", anchor };
    if (character === ")" && this.#mark) this.#fail("Unmatched ) or \\)");
    if (character === "{" && this.#dialect === "basic" && this.#syntax.reader !== "grep")
      this.#fail("Invalid preceding regular expression");
    if (/[wsWS]/.test(character))
      return setOf([/w/i.test(character) ? "word" : "space"], /[WS]/.test(character), this.#syntax);
    if (!/[1-9]/.test(character)) return literal(character, this.#syntax);
    return this.#closed.has(Number(character))
      ? { kind: "reference", number: Number(character) }
      : this.#fail("Invalid back reference");
  }

  #bracket(): Expression {
    if (this.#syntax.reader && /^:[^\]]+:\]/.test(this.#text.slice(this.#at)))
      this.#fail("character class syntax is [[:space:]], not [:space:]");
    const isNegated = this.#takes("^");
    const members: Member[] = isNegated ? this.#invalid() : [];
    const hasClasses = this.#dialect !== "emacs";
    const member = (): number => {
      const [whole, inner] = /^\[[.=](.)[.=]\]/su.exec(this.#text.slice(this.#at, this.#at + 6)) ?? [];
      if (!whole && (this.#sees("[.") || this.#sees("[=") || (hasClasses && this.#sees("[:"))))
        this.#fail("Invalid collation character");
      this.#at += whole?.length ?? 0;
      return (inner ?? this.#next() ?? this.#fail("Unmatched [, [^, [:, [., or [=")).codePointAt(0) as number;
    };
    for (let isFirst = true; isFirst || !this.#takes("]"); isFirst = false) {
      const [whole, name] = (hasClasses && /^\[:(\w*):\]/.exec(this.#text.slice(this.#at, this.#at + 16))) || [];
      const isRange = (): boolean => this.#sees("-") && !this.#sees("-]");
      if (whole) this.#at += whole.length;
      const first = whole ? 0 : member();
      const last = !whole && isRange() && this.#takes("-") ? member() : first;
      if (last < first || isRange()) this.#fail("Invalid range end");
      if (name !== undefined && (!CHARACTER_CLASSES.has(name) || name === "word" || name === "ascii"))
        this.#fail("Invalid character class name");
      members.push(name ?? [first, last]);
    }
    return setOf(members, isNegated, this.#syntax);
  }
}
