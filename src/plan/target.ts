import type { Text } from "./text.js";

export type Chunk = string | Uint8Array;

export interface FileTarget {
  readonly kind: "file";
  readonly path: Text;
  readonly mode: "read" | "write" | "append";
  readonly atomic: boolean;
}

export type InputData = Chunk | Iterable<Chunk> | AsyncIterable<Chunk>;

/** Where a descriptor leads, if that is not to another pipeline. */
export type DirectTarget =
  | FileTarget
  | { readonly kind: "capture" | "spool" | "inherit" | "null" }
  /** One of the caller's descriptors. */
  | { readonly kind: "fd"; readonly fd: number }
  /** Wherever another descriptor of the same stage leads. */
  | { readonly kind: "copy"; readonly of: number }
  | { readonly kind: "input"; readonly data: InputData }
  /** A here-string ends in a newline; a secret given as input does not. */
  | { readonly kind: "hereString" | "secretInput"; readonly text: Text }
  | { readonly kind: "writable"; readonly stream: NodeJS.WritableStream }
  | { readonly kind: "onLine"; readonly onLine: (line: string) => unknown; readonly separator: string | undefined };
