import type { Secret } from "../base/secret.js";
import type { Encoding, Settings } from "./settings.js";

/** An inert description of what to run. */
export type Plan = StagePlan | Pipe | Sequence;

/** A plan that takes one place in `result.stages`. */
export type StagePlan = Command | FunctionStage | Tee;

interface Expression {
  readonly settings: Settings;
  /** Shell redirections. Unlike settings they are ordered, and each is tried only when its stage starts. */
  readonly redirects: readonly Redirect[];
}

export interface Command extends Expression {
  readonly kind: "command";
  readonly label?: string;
  /** The program, then its arguments. */
  readonly words: readonly Word[];
  /** `NAME=value` before the program. Unlike `.env()`, these do not reach substitutions. */
  readonly assignments: readonly (readonly [name: string, value: Text])[];
}

export interface FunctionStage extends Expression {
  readonly kind: "function";
  readonly label?: string;
  readonly name: string;
  readonly body: StageBody;
  /** The stream that `body` wraps, if it can serve only one run. */
  readonly singleUse?: object;
}

/** Copies its input to stdout, to each branch, and to the descriptors that its `redirects` open. */
export interface Tee extends Expression {
  readonly kind: "tee";
  readonly label?: string;
  readonly branches: readonly Plan[];
}

/** With a single part, this is a group: `{ …; }`. */
export interface Pipe extends Expression {
  readonly kind: "pipe";
  readonly parts: readonly Plan[];
}

export type Operator = "and" | "or" | "always";

/** `operators[i]` joins everything up to `parts[i]` with `parts[i + 1]`. */
export interface Sequence extends Expression {
  readonly kind: "sequence";
  readonly parts: readonly Plan[];
  readonly operators: readonly Operator[];
}

export type Chunk = string | Uint8Array;

export type StageBody = (input: AsyncIterable<Buffer>, context: BodyContext) => AsyncIterable<Chunk> | Iterable<Chunk>;

export interface BodyContext {
  readonly signal: AbortSignal;
  readonly encoding: Encoding;
  readonly longestLine: number;
}

/** `~`: the home directory, looked up when the stage starts. */
export const HOME: unique symbol = Symbol("~");

export type Part = string | Secret | typeof HOME;

/** What becomes exactly one string. */
export type Text = string | { readonly kind: "joined"; readonly parts: readonly Part[] };

/** `glob()`: checked before anything starts. */
export interface Glob {
  readonly kind: "glob";
  readonly pattern: string;
  readonly allowEmpty: boolean;
}

/** A shell word with unquoted `*`, `?` or `[`: only the `wild` parts are pattern syntax. */
export interface Pattern {
  readonly kind: "pattern";
  readonly parts: readonly (Part | { readonly wild: string })[];
}

/** `<(plan)` when the command reads it, `>(plan)` when the command writes to it. */
export interface Substitution {
  readonly kind: "substitution";
  readonly direction: "read" | "write";
  readonly plan: Plan;
}

export type Word = Text | Glob | Pattern | Substitution;

export interface FileTarget {
  readonly kind: "file";
  readonly path: Text;
  readonly mode: "read" | "write" | "append";
  readonly atomic: boolean;
}

export type InputData = Chunk | Iterable<Chunk> | AsyncIterable<Chunk>;

/** Where a descriptor leads. */
export type Target =
  | FileTarget
  | Substitution
  | { readonly kind: "capture" | "inherit" | "null" }
  /** One of the caller's descriptors. */
  | { readonly kind: "fd"; readonly fd: number }
  /** Wherever another descriptor of the same stage leads. */
  | { readonly kind: "copy"; readonly of: number }
  | { readonly kind: "input"; readonly data: InputData }
  /** A here-string ends in a newline; a secret given as input does not. */
  | { readonly kind: "hereString" | "secretInput"; readonly text: Text }
  | { readonly kind: "writable"; readonly stream: NodeJS.WritableStream }
  | { readonly kind: "onLine"; readonly onLine: (line: string) => unknown };

export interface Redirect {
  readonly fd: number;
  readonly target: Target;
}
