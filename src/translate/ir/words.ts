import type { Arithmetic } from "../../syntax/arithmetic.js";

/** One mention of a variable. The analysis tells which symbol it stands for. */
export interface Use {
  readonly kind: "use";
  readonly name: string;
}

export const use = (name: string): Use => ({ kind: "use", name });

/** What runs inside a word. It is always a list of commands, which has words of its own. */
export interface Nested {
  readonly kind: "list";
}

export type Word = readonly Part[];

export type Part = { readonly quoted: boolean } /** With `isNode`, it stands for the Node that runs the module. */ & (
  | { readonly kind: "text"; readonly text: string; readonly isNode?: true }
  | { readonly kind: "home"; readonly prefix: string }
  | { readonly kind: "parameter"; readonly source: Source; readonly operator?: Operator | undefined }
  | { readonly kind: "substitution"; readonly body: Nested }
  | { readonly kind: "process"; readonly body: Nested; readonly direction: "read" | "write" }
  | { readonly kind: "arithmetic"; readonly calculation: Calculation }
  /** `$0`, or the path of a sourced file from the script's folder. */
  | { readonly kind: "path"; readonly file: string | undefined }
  /** `{1..100}`, which is a word by itself. */
  | { readonly kind: "range"; readonly first: number; readonly last: number }
  /** A value that was put into the text of a trap or an `eval`. */
  | { readonly kind: "inserted"; readonly id: number; readonly quotes: "none" | "single" | "double" | "name" }
  | { readonly kind: "badSubstitution"; readonly text: string }
);

export type PartOf<Kind extends Part["kind"]> = Extract<Part, { kind: Kind }>;

export type Subscript = { readonly kind: "key"; readonly word: Word } | Calculation;

/** `isJoined` tells `*` from `@`. */
export type Source =
  | { readonly kind: "variable"; readonly use: Use; readonly subscript?: Subscript | undefined }
  | { readonly kind: "elements" | "subscripts"; readonly use: Use; readonly isJoined: boolean }
  | { readonly kind: "names"; readonly prefix: string; readonly isJoined: boolean }
  | { readonly kind: "args"; readonly isJoined: boolean }
  | { readonly kind: "position"; readonly index: number }
  | { readonly kind: "special"; readonly name: "#" | "?" | "$" }
  | { readonly kind: "constant"; readonly word: Word }
  /** `${!holder}`, or a name that `eval` puts together. */
  | { readonly kind: "indirect"; readonly name: Word; readonly holder?: Use | undefined };

export type Operator =
  | { readonly kind: "length" }
  | { readonly kind: "default"; readonly action: "-" | "=" | "+" | "?"; readonly ifEmpty: boolean; readonly word: Word }
  | { readonly kind: "remove"; readonly side: "start" | "end"; readonly isLongest: boolean; readonly pattern: Word }
  | {
      readonly kind: "replace";
      readonly which: "all" | "start" | "end" | undefined;
      readonly pattern: Word;
      readonly replacement: Word;
    }
  | { readonly kind: "slice"; readonly offset: Calculation; readonly length: Calculation | undefined }
  | { readonly kind: "changeCase"; readonly isUpper: boolean; readonly onlyFirst: boolean; readonly pattern: Word }
  | { readonly kind: "transform"; readonly letter: "Q" | "E" | "a" | "A" };

export interface Operand {
  readonly kind: "name";
  readonly use: Use;
  readonly subscript: Subscript | undefined;
}

export type Formula = Arithmetic<Operand, Word>;

/** Arithmetic: a formula, or text that can be parsed only once it has been expanded. */
export type Calculation =
  { readonly kind: "formula"; readonly formula: Formula } | { readonly kind: "unparsed"; readonly word: Word };

export type WordNode = Calculation | Formula | Operator | Part | Source | Subscript | Use;

export const text = (value: string, quoted = true): Part => ({ kind: "text", text: value, quoted });

/** The text of a word that has no expansions. It may still be a pattern. */
export function textOf(word: Word | undefined): string | undefined {
  return word?.every((part) => part.kind === "text") ? word.map((part) => part.text).join("") : undefined;
}

/** Whether the word's own text makes it a pattern for paths. */
export function hasWildcards(word: Word): boolean {
  const bare = word.map((part) => (part.kind === "text" && !part.quoted ? part.text : "x")).join("");
  return /[*?]|\[.+\]|[+@!]\(/s.test(bare);
}

/** The one string that an argument always stands for. */
export function literalOf(word: Word | undefined): string | undefined {
  return word && !hasWildcards(word) ? textOf(word) : undefined;
}

/** Whether a part may stand for several words even in quotes, as `"$@"` does. */
export function isList(part: Part): boolean {
  if (part.kind !== "parameter") return part.kind === "range";
  const { source, operator } = part;
  if (operator?.kind === "default" && operator.word.some(isList)) return true;
  if (operator?.kind === "length" || (operator?.kind === "transform" && /a/i.test(operator.letter))) return false;
  return "isJoined" in source && !(source.isJoined && part.quoted);
}

/** Whether an argument is one word by its form, whatever its values are. */
export const isOneWord = (word: Word): boolean =>
  !hasWildcards(word) && word.every((part) => (part.quoted || part.kind === "text") && !isList(part));

/** The parameter that is all of a word, if it has no operator. */
export const sourceIn = ([part, more]: Word = []): Source | undefined =>
  part?.kind === "parameter" && !more && !part.operator ? part.source : undefined;

/** The same, if it is a variable. */
export function variableIn(word: Word | undefined): Use | undefined {
  const source = sourceIn(word);
  return source?.kind === "variable" && !source.subscript ? source.use : undefined;
}

/** `"$name"`. */
export const wordFor = (use: Use, subscript?: Subscript): Word => [
  { kind: "parameter", source: { kind: "variable", use, subscript }, quoted: true },
];

/** `$?`. */
export const isStatus = (node: { readonly kind: string; readonly name?: unknown } | undefined): boolean =>
  node?.kind === "special" && node.name === "?";

/** The pattern `*`. */
export const matchesAll = ([only, more]: Word): boolean =>
  !more && only?.kind === "text" && !only.quoted && only.text === "*";
