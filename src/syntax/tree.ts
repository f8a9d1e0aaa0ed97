import type { Operator } from "../plan/plan.js";
import type { FileTarget } from "../plan/target.js";
import type { Variable } from "../plan/text.js";

/** A parsed template. It holds no values, only their indexes, so it serves every call of that template. */
export type Syntax = CommandSyntax | GroupSyntax | PipeSyntax | ListSyntax;

export type Piece =
  | { readonly kind: "text" | "wild"; readonly text: string }
  | { readonly kind: "home" }
  | { readonly kind: "value"; readonly index: number }
  | LatePiece;

/** `$NAME` or `$(…)`. */
export type LatePiece = Variable | { readonly kind: "output"; readonly body: Syntax; readonly isQuoted: boolean };

export type WordSyntax =
  | { readonly kind: "pieces"; readonly pieces: readonly Piece[] }
  /** A value that stands alone and unquoted, and so may be several words or a pipeline. */
  | { readonly kind: "value"; readonly index: number }
  | SubstitutionSyntax;

export interface SubstitutionSyntax {
  readonly kind: "substitution";
  readonly direction: "read" | "write";
  readonly body: Syntax;
}

export type RedirectSyntax = { readonly fd: number } & (
  | { readonly kind: "file"; readonly mode: FileTarget["mode"]; readonly word: WordSyntax }
  | { readonly kind: "hereString"; readonly pieces: readonly Piece[] }
  /** Its text is read when the line has ended. */
  | { readonly kind: "hereDocument"; readonly pieces: Piece[] }
  | { readonly kind: "copy"; readonly of: number }
);

export interface CommandSyntax {
  /** The words of a `cd` are its name and at most one directory. An `export` has only assignments. */
  readonly kind: "command" | "cd" | "export";
  readonly assignments: readonly (readonly [name: string, value: readonly Piece[]])[];
  readonly words: readonly WordSyntax[];
  readonly redirects: RedirectSyntax[];
}

export interface GroupSyntax {
  readonly kind: "group";
  /** Written with parentheses. */
  readonly subshell: boolean;
  readonly body: Syntax;
  readonly redirects: RedirectSyntax[];
}

export interface PipeSyntax {
  readonly kind: "pipe";
  readonly parts: readonly Syntax[];
}

export interface ListSyntax {
  readonly kind: "list";
  readonly parts: readonly Syntax[];
  readonly operators: readonly Operator[];
  readonly semicolons: number;
}
