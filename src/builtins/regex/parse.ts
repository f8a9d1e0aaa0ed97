import type { CharacterClass } from "../../base/character-classes.js";
import { CHARACTER_CLASSES } from "../../base/character-classes.js";
import { Fatal, Unsupported } from "../support/errors.js";

/** A place between two bytes that a pattern can ask for. */
export type Anchor = "start" | "end" | "wordStart" | "wordEnd" | "boundary" | "inside" | "noWordBefore" | "noWordAfter";

export type Expression =
  | { readonly kind: "bytes"; readonly members: Uint8Array }
  | { readonly kind: "anchor"; readonly anchor: Anchor }
  | { readonly kind: "sequence" | "choice"; readonly parts: readonly Expression[] }
  | { readonly kind: "repeat"; readonly body: Expression; readonly least: number; readonly most: number }
  | { readonly kind: "group"; readonly body: Expression; readonly number: number }
  | { readonly kind: "reference"; readonly number: number };

export type Dialect = "basic" | "extended" | "fixed";

const ANCHORS: Readonly<Record<string, Anchor>> = {
  "<": "wordStart",
  ">": "wordEnd",
  b: "boundary",
  B: "inside",
  "`": "start",
  "'": "end",
};
const LARGEST_COUNT = 32_767;

/** Reads a POSIX regular expression, with GNU's additions. The text has one character for each byte. */
export class PatternParser {
  readonly #text: string;
  readonly #dialect: Dialect;
  readonly #ignoresCase: boolean;
  /** What makes an operator of "(", "|" and their like. */
  readonly #mark: string;
  readonly #closed = new Set<number>();
  #at = 0;
  #groups = 0;

  constructor(text: string, dialect: Dialect, ignoresCase: boolean) {
    this.#text = text;
    this.#dialect = dialect;
    this.#ignoresCase = ignoresCase;
    this.#mark = dialect === "basic" ? "\\" : "";
  }

  parse(): Expression {
    if (this.#dialect === "fixed")
      return { kind: "sequence", parts: [...this.#text].map((byte) => this.#literal(byte)) };
    return this.#choice(0);
  }

  #fail(problem: string): never {
    throw new Fatal(problem, 2);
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
    if (depth > 200) throw new Unsupported("a pattern that is nested so deep");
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
        isBare && this.#dialect === "basic" && parts.every(({ kind }) => kind === "anchor") ? undefined : this.#count();
      if (count && isBare) throw new Unsupported("a repetition of nothing, which POSIX leaves open");
      if (count) parts[parts.length - 1] = { kind: "repeat", body: last as Expression, ...count };
      else parts.push(this.#atom(depth, !last));
    }
    return { kind: "sequence", parts };
  }

  #count(): { readonly least: number; readonly most: number } | undefined {
    const mark = this.#mark;
    if (this.#takes("*")) return { least: 0, most: Number.POSITIVE_INFINITY };
    if (this.#takes(`${mark}+`)) return { least: 1, most: Number.POSITIVE_INFINITY };
    if (this.#takes(`${mark}?`)) return { least: 0, most: 1 };
    if (!this.#sees(`${mark}{`)) return undefined;
    const [whole, from, comma, to] =
      (mark ? /^\\\{(\d*)(,?)(\d*)\\\}/ : /^\{(\d*)(,?)(\d*)\}/).exec(this.#text.slice(this.#at)) ?? [];
    if (!whole && !mark) return undefined;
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
    const byte = this.#text[this.#at++] as string;
    if (byte === ".") return this.#bytes([], true);
    if (byte === "[") return this.#bracket();
    if (byte === "^" && (isExtended || isFirst)) return { kind: "anchor", anchor: "start" };
    if (byte === "$" && (isExtended || this.#endsSequence(depth))) return { kind: "anchor", anchor: "end" };
    return byte === "\\" ? this.#escape() : this.#literal(byte);
  }

  #escape(): Expression {
    const byte = this.#text[this.#at++] ?? this.#fail("Trailing backslash");
    const anchor = ANCHORS[byte];
    if (anchor) return { kind: "anchor", anchor };
    if (byte === ")" && this.#mark) this.#fail("Unmatched ) or \\)");
    if (/[ws]/i.test(byte)) return this.#bytes(this.#class(/w/i.test(byte) ? "word" : "space"), /[WS]/.test(byte));
    if (!/[1-9]/.test(byte)) return this.#literal(byte);
    return this.#closed.has(Number(byte))
      ? { kind: "reference", number: Number(byte) }
      : this.#fail("Invalid back reference");
  }

  #class(name: string): CharacterClass["ranges"] {
    return CHARACTER_CLASSES.get(name)?.ranges ?? this.#fail("Invalid character class name");
  }

  #bracket(): Expression {
    if (/^:[^\]]+:\]/.test(this.#text.slice(this.#at)))
      this.#fail("character class syntax is [[:space:]], not [:space:]");
    const negated = this.#takes("^");
    const ranges: (readonly [number, number])[] = [];
    const member = (): number => {
      const [whole, inner] = /^\[[.=](.)[.=]\]/s.exec(this.#text.slice(this.#at, this.#at + 5)) ?? [];
      if (!whole && (this.#sees("[.") || this.#sees("[=") || this.#sees("[:")))
        this.#fail("Invalid collation character");
      const byte = inner ?? this.#text[this.#at] ?? this.#fail("Unmatched [, [^, [:, [., or [=");
      this.#at += whole?.length ?? 1;
      return byte.charCodeAt(0);
    };
    for (let isFirst = true; isFirst || !this.#takes("]"); isFirst = false) {
      const [whole, name] = /^\[:(\w*):\]/.exec(this.#text.slice(this.#at, this.#at + 16)) ?? [];
      const isRange = (): boolean => this.#sees("-") && !this.#sees("-]");
      if (whole) this.#at += whole.length;
      const first = whole ? 0 : member();
      const last = !whole && isRange() && this.#takes("-") ? member() : first;
      if (last < first || isRange()) this.#fail("Invalid range end");
      ranges.push(
        ...(whole
          ? this.#class(name === "word" || name === "ascii" ? "" : (name as string))
          : [[first, last] as const]),
      );
    }
    return this.#bytes(ranges, negated);
  }

  #literal(byte: string): Expression {
    return this.#bytes([[byte.charCodeAt(0), byte.charCodeAt(0)]], false);
  }

  #bytes(ranges: CharacterClass["ranges"], negated: boolean): Expression {
    const members = new Uint8Array(256);
    for (const [first, last] of ranges) members.fill(1, first, last + 1);
    for (let upper = 65; this.#ignoresCase && upper <= 90; upper++)
      members[upper] = members[upper + 32] = (members[upper] as number) | (members[upper + 32] as number);
    return { kind: "bytes", members: negated ? members.map((each) => 1 - each) : members };
  }
}
