// What every kind of pattern is parsed into.
import { CHARACTER_CLASSES } from "../base/character-classes.js";

/** What the strings are made of that a pattern meets. */
export interface Alphabet {
  /** Each character is a byte, or else a code point. */
  readonly unit: "byte" | "code point";
  /** Classes such as `[:alpha:]` reach beyond ASCII. */
  readonly hasWideClasses: boolean;
  readonly ignoresCase: boolean;
  /** A byte that is not UTF-8 matches only itself, and not `.` or `[^a]`. In text it stands as half a surrogate pair. */
  readonly refusesBadBytes?: boolean;
}

export const BYTES: Alphabet = { unit: "byte", hasWideClasses: false, ignoresCase: false };
export const TEXT: Alphabet = { unit: "code point", hasWideClasses: true, ignoresCase: false };

/** A place between two characters that a pattern can ask for. */
export type Anchor =
  | "start"
  | "end"
  | "lineStart"
  | "lineEnd"
  | "wordStart"
  | "wordEnd"
  | "boundary"
  | "inside"
  | "noWordBefore"
  | "noWordAfter";

/** What is on one side of such a place. */
export type Side = "edge" | "newline" | "word" | "other";

export const HOLDS: Readonly<Record<Anchor, (before: Side, after: Side) => boolean>> = {
  start: (before) => before === "edge",
  end: (_, after) => after === "edge",
  lineStart: (before) => before === "edge" || before === "newline",
  lineEnd: (_, after) => after === "edge" || after === "newline",
  wordStart: (before, after) => before !== "word" && after === "word",
  wordEnd: (before, after) => before === "word" && after !== "word",
  boundary: (before, after) => (before === "word") !== (after === "word"),
  inside: (before, after) => (before === "word") === (after === "word"),
  noWordBefore: (before) => before !== "word",
  noWordAfter: (_, after) => after !== "word",
};

export type Expression =
  | { readonly kind: "set"; readonly set: CharacterSet }
  | { readonly kind: "anchor"; readonly anchor: Anchor }
  | { readonly kind: "sequence" | "choice"; readonly parts: readonly Expression[] }
  | { readonly kind: "repeat"; readonly body: Expression; readonly least: number; readonly most: number }
  | { readonly kind: "group"; readonly body: Expression; readonly number: number }
  | { readonly kind: "reference"; readonly number: number }
  /** Any text that the body does not match as a whole, as in bash's `!(…)`. */
  | { readonly kind: "except"; readonly body: Expression };

export function between(before: Anchor, body: Expression, after: Anchor): Expression {
  return { kind: "sequence", parts: [{ kind: "anchor", anchor: before }, body, { kind: "anchor", anchor: after }] };
}

export function contains(expression: Expression, kind: Expression["kind"]): boolean {
  if (expression.kind === kind) return true;
  if ("parts" in expression) return expression.parts.some((part) => contains(part, kind));
  return "body" in expression && contains(expression.body, kind);
}

/** A pattern that is malformed, or that is beyond us. */
export class PatternError extends Error {
  /** The message then completes "does not know …". */
  readonly isUnsupported: boolean;

  constructor(message: string, isUnsupported = false) {
    super(message);
    this.isUnsupported = isUnsupported;
  }
}

/** The first and last code of a range, or the name of a class. */
export type Member = readonly [first: number, last: number] | string;

const spell = (code: number): string =>
  code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u{${code.toString(16)}}`;

export const flagsOf = ({ unit, ignoresCase }: Alphabet): string => (unit === "byte" ? "" : ignoresCase ? "iu" : "u");

export class CharacterSet {
  /** As a bracket of a JavaScript expression that has the alphabet's flags. */
  readonly source: string;
  /** It may have members from 256 on. */
  readonly isWide: boolean;
  readonly #flags: string;
  #regExp: RegExp | undefined;
  /** For each small code: 0 if it has not been asked for, 1 if it is no member, and 2 if it is. */
  #known: Uint8Array | undefined;

  constructor(members: readonly Member[], isNegated: boolean, alphabet: Alphabet) {
    const classes = members.flatMap((member) => (typeof member === "string" && CHARACTER_CLASSES.get(member)) || []);
    const ranges = [
      ...members.filter((member) => typeof member !== "string"),
      ...classes.flatMap((each) => each.ranges),
    ];
    // JavaScript would fold the bytes from 128 on as if they were Latin-1.
    const folded = alphabet.ignoresCase && alphabet.unit === "byte" ? ranges.flatMap(otherCases) : [];
    const wide = alphabet.hasWideClasses ? classes.map(({ beyondAscii }) => beyondAscii).join("") : "";
    const inside = [...ranges, ...folded].map(([first, last]) =>
      first === last ? spell(first) : `${spell(first)}-${spell(last)}`,
    );
    const bad = isNegated && alphabet.refusesBadBytes ? "\\p{Cs}" : "";
    this.source = `[${isNegated ? "^" : ""}${inside.join("")}${wide}${bad}]`;
    this.isWide = alphabet.unit !== "byte" && (isNegated || wide !== "" || ranges.some(([, last]) => last > 127));
    this.#flags = flagsOf(alphabet);
  }

  has(code: number): boolean {
    this.#known ??= new Uint8Array(256);
    const known = this.#known[code];
    if (known) return known === 2;
    this.#regExp ??= new RegExp(this.source, this.#flags);
    const isMember = this.#regExp.test(String.fromCodePoint(code));
    if (code < 256) this.#known[code] = isMember ? 2 : 1;
    return isMember;
  }

  overlaps(other: CharacterSet): boolean {
    for (let code = 0; code < 256; code++) if (this.has(code) && other.has(code)) return true;
    return this.isWide && other.isWide;
  }
}

function otherCases([first, last]: readonly [number, number]): (readonly [number, number])[] {
  const shifted = (from: number, by: number): readonly [number, number] => [
    Math.max(first, from) + by,
    Math.min(last, from + 25) + by,
  ];
  return [shifted(65, 32), shifted(97, -32)].filter(([low, high]) => low <= high);
}

const sets = new Map<string, Expression>();

/** Patterns share their sets, so that each learns its members once. */
export function setOf(members: readonly Member[], isNegated: boolean, alphabet: Alphabet): Expression {
  const key = `${members} ${isNegated} ${alphabet.unit} ${alphabet.hasWideClasses} ${alphabet.ignoresCase}`;
  if (sets.size > 10_000) sets.clear();
  if (!sets.has(key)) sets.set(key, { kind: "set", set: new CharacterSet(members, isNegated, alphabet) });
  return sets.get(key) as Expression;
}

export function literal(character: string, alphabet: Alphabet): Expression {
  const code = character.codePointAt(0) as number;
  return setOf([[code, code]], false, alphabet);
}

export function wordSet(alphabet: Alphabet): CharacterSet {
  return (setOf(["word"], false, alphabet) as Extract<Expression, { kind: "set" }>).set;
}

/** `code` is `undefined` beyond the text. */
export function sideOf(code: number | undefined, words: CharacterSet): Side {
  return code === undefined ? "edge" : code === 10 ? "newline" : words.has(code) ? "word" : "other";
}
