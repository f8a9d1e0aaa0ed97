// A sed script, as the parser gives it to the editor.
import type { Regex } from "../../patterns/regex.js";

/** Without a regex, the one that was used last. */
export interface PatternAddress {
  readonly kind: "pattern";
  readonly regex: Regex | undefined;
}

export type Address =
  | PatternAddress
  | { readonly kind: "line"; readonly line: number }
  | { readonly kind: "step"; readonly first: number; readonly step: number }
  | { readonly kind: "last" }
  /** These two only end a range: `+N` and `~N`. */
  | { readonly kind: "following" | "multiple"; readonly count: number };

/** Text, the number of a group, or a change of case such as `\U`. */
export type ReplacementPart = string | number | { readonly change: string };

export interface Substitution {
  readonly name: "s";
  readonly regex: Regex | undefined;
  readonly replacement: readonly ReplacementPart[];
  readonly isGlobal: boolean;
  /** The first match that is replaced. */
  readonly occurrence: number;
  readonly prints: boolean;
  readonly file: string | undefined;
}

export type Action =
  | Substitution
  | { readonly name: "y"; readonly table: ReadonlyMap<string, string> }
  /** `target` is the index of the command to go on with. A block goes there when its address does not match. */
  | { readonly name: "{" | "b" | "t" | "T"; target: number }
  | { readonly name: "a" | "i" | "c"; readonly text: string }
  | { readonly name: "r" | "R" | "w" | "W"; readonly file: string }
  | { readonly name: "q" | "Q" | "l"; readonly number: number | undefined }
  | { readonly name: "=" | "d" | "D" | "F" | "g" | "G" | "h" | "H" | "n" | "N" | "p" | "P" | "x" | "z" };

export interface Command {
  readonly from: Address | undefined;
  readonly to: Address | undefined;
  readonly isNegated: boolean;
  readonly action: Action;
}
