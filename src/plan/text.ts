import type { Secret } from "../base/secret.js";

/** `~`: the home directory, looked up when the stage starts. */
export const HOME: unique symbol = Symbol("~");

/** `$NAME`, from the stage's environment when it starts. */
export interface Variable {
  readonly kind: "variable";
  readonly name: string;
  /** Stands in for a value that is empty or not set. */
  readonly fallback: string | undefined;
  readonly isQuoted: boolean;
}

/** `$(plan)`, which runs just before its command. */
export interface Output {
  readonly kind: "output";
  /** A `Plan`. That type is made of this one, so it cannot be named here; `outputPlan` gives it. */
  readonly plan: object;
  readonly isQuoted: boolean;
}

/** A part whose text is known only when its stage starts, and is never shown. */
export type LatePart = Variable | Output;

export type Part = string | Secret | typeof HOME | LatePart;

/** What becomes exactly one string, unless it is a late part that stands alone and unquoted. */
export type Text = string | { readonly kind: "joined"; readonly parts: readonly Part[] };

export function isLate(part: unknown): part is LatePart {
  return typeof part === "object" && part !== null && "isQuoted" in part;
}
