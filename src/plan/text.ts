import type { Secret } from "../base/secret.js";

/** `~`: the home directory, looked up when the stage starts. */
export const HOME: unique symbol = Symbol("~");

export type Part = string | Secret | typeof HOME;

/** What becomes exactly one string. */
export type Text = string | { readonly kind: "joined"; readonly parts: readonly Part[] };
