import type { Secret } from "../base/secret.js";
import type { Encoding, Settings } from "./settings.js";
import type { Chunk, DirectTarget } from "./target.js";
import type { Part, Text } from "./text.js";

/** An inert description of what to run. */
export type Plan = StagePlan | Pipe | Sequence;

/** A plan that takes one place in `result.stages`. */
export type StagePlan = Command | FunctionStage | Tee | ChangeDirectory | Export;

interface PlanNode {
  readonly settings: Settings;
  /** Shell redirections. Unlike settings they are ordered, and each is tried only when its stage starts. */
  readonly redirects: readonly Redirect[];
}

export interface Command extends PlanNode {
  readonly kind: "command";
  readonly label?: string;
  /** The program, then its arguments. */
  readonly words: readonly Word[];
  /** `NAME=value` before the program. Unlike `.env()`, these do not reach substitutions. */
  readonly assignments: readonly (readonly [name: string, value: Text])[];
  /** Set if it is a function to run in a Node process. `words` then only name it. */
  readonly fork?: Fork;
}

export interface Fork {
  readonly url: string;
  readonly exportName: string;
  /** In V8's serialization format. */
  readonly args: Uint8Array;
  readonly secrets: readonly Secret[];
}

/** `cd`: moves the later steps of the subshell that it is in. */
export interface ChangeDirectory extends PlanNode {
  readonly kind: "cd";
  readonly label?: string;
  readonly directory: Text;
}

/** `export`: sets variables for the later steps of the subshell that it is in. */
export interface Export extends PlanNode {
  readonly kind: "export";
  readonly label?: string;
  readonly assignments: Command["assignments"];
}

export interface FunctionStage extends PlanNode {
  readonly kind: "function";
  readonly label?: string;
  readonly name: string;
  readonly body: StageBody;
  /** The stream that `body` wraps, if it can serve only one run. */
  readonly singleUse?: object;
}

/** Copies its input to stdout, to each branch, and to the descriptors that its `redirects` open. */
export interface Tee extends PlanNode {
  readonly kind: "tee";
  readonly label?: string;
  readonly branches: readonly Plan[];
}

/** With a single part, this is a group: `{ …; }`. */
export interface Pipe extends PlanNode {
  readonly kind: "pipe";
  /** `( … )`: a `cd` inside has no effect after it. */
  readonly subshell?: boolean;
  readonly parts: readonly Plan[];
}

export type Operator = "and" | "or" | "always";

/** `operators[i]` joins everything up to `parts[i]` with `parts[i + 1]`. */
export interface Sequence extends PlanNode {
  readonly kind: "sequence";
  readonly parts: readonly Plan[];
  readonly operators: readonly Operator[];
  /** How many of the first operators were written as `;` or a newline, after which bash goes on regardless. */
  readonly semicolons?: number | undefined;
}

export type StageBody = (input: AsyncIterable<Buffer>, context: BodyContext) => AsyncIterable<Chunk> | Iterable<Chunk>;

export interface BodyContext {
  readonly signal: AbortSignal;
  readonly encoding: Encoding;
  readonly longestLine: number;
  /** In place of the input: the same chunks, each valid only until the next is asked for. */
  lentInput(): AsyncIterable<Buffer>;
}

/** `glob()`: checked before anything starts. */
export interface Glob {
  readonly kind: "glob";
  readonly patterns: readonly string[];
  readonly ignore: readonly string[];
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

/** Where a descriptor leads. */
export type Target = DirectTarget | Substitution;

export interface Redirect {
  readonly fd: number;
  readonly target: Target;
}
