import type { Facts } from "../analyse/index.js";
import type { Command, List, Place, Unit } from "../ir/commands.js";
import { call, global, literal, member, object } from "../tree/build.js";
import type { Binding, Expression, FunctionDeclaration, Label, Statement } from "../tree/nodes.js";
import type { AssumptionName } from "./assumptions.js";
import type { Units } from "./units.js";
import type { Variables } from "./variables.js";

/** What the caller gets of a function: its failure as an error, whether it succeeded, or what it printed. */
export type Outcome = "status" | "answer" | "output";

/** A function is written at its first call, for the way that it is used there. */
export interface WrittenFunction {
  readonly outcome: Outcome;
  readonly declaration: FunctionDeclaration;
}

/** What is gathered over the whole module. */
export interface Output {
  readonly units: Units;
  readonly variables: Variables;
  readonly assumed: [AssumptionName, Place][];
  /** The programs that the templates name. */
  readonly programs: string[];
  readonly functions: Map<Unit, WrittenFunction | "begun">;
  /** Where each function is to stand, if its definition is among the script's own commands. */
  readonly definitions: Map<Statement, Unit>;
  /** The values in the double-quoted text of a trap. */
  readonly inserted: Map<number, Expression>;
  /** The template tag, with the script's defaults. */
  readonly sh: Binding;
  /** Whether `set -x` is on: for all commands, or for those that are being written. */
  tracing: "all" | boolean;
  failedAttempts: number;
  /** These two are here because words hold commands, and commands hold words. */
  statements(context: Context, command: Command): Statement[];
  captured(context: Context, body: List): Expression;
}

export interface Context {
  readonly facts: Facts;
  readonly output: Output;
  readonly place: Place;
  /** The positional parameters: as one array, or each by its own name. */
  readonly args: Binding | readonly Binding[];
  readonly outcome: Outcome;
  /** The command gives its function's outcome, since nothing follows it. */
  readonly isLast: boolean;
  /** It is among the script's own commands, in no block. */
  readonly isTopLevel: boolean;
  /** `set -e` holds. */
  readonly isChecked: boolean;
  /** It is a part of a test, in which bash ignores the failure of a substitution. */
  readonly isInTest: boolean;
  /** The substitution whose failure bash counts too. */
  readonly counted?: List | undefined;
  /** `$?`, where the command before has been kept for that. */
  readonly status: Expression | undefined;
  /** What `return` would leave. A `callback` is none of the script's functions. */
  readonly leaves: "script" | "function" | "callback";
  /** It may run inside `within`, so the directory and the variables of the process are not its own. */
  readonly isWithin: boolean;
  readonly isInSubshell: boolean;
  readonly loops: readonly Label[];
}

/** Thrown for what has no idiomatic form. */
export class Obstacle extends Error {
  readonly place: Place;

  constructor(place: Place, what: string) {
    super(what);
    this.place = place;
  }
}

/** `what` completes the sentence "The idiomatic style has no form for …". */
export function obstacle({ place }: Pick<Context, "place">, what: string): never {
  throw new Obstacle(place, what);
}

export function assume({ output, place }: Pick<Context, "output" | "place">, name: AssumptionName): void {
  output.assumed.push([name, place]);
}

/** Each level of nested substitutions could double the attempts. */
const MOST_FAILED_ATTEMPTS = 20_000;

/** Tries one form, and leaves no trace if that meets an obstacle. */
export function attempt<Form>({ output }: Context, write: () => Form): Form | undefined {
  const { assumed, programs, functions } = output;
  const [assumptions, names, written] = [assumed.length, programs.length, functions.size];
  try {
    return write();
  } catch (error) {
    if (!(error instanceof Obstacle) || ++output.failedAttempts > MOST_FAILED_ATTEMPTS) throw error;
    [assumed.length, programs.length] = [assumptions, names];
    for (const unit of [...functions.keys()].slice(written)) functions.delete(unit);
    return undefined;
  }
}

export const isStrict = ({ facts }: Pick<Context, "facts">): boolean => facts.has("nounset") && !facts.has("-nounset");

export const imported = (from: string, name: string, ...args: Expression[]): Expression =>
  call({ kind: "external", from, name }, ...args);

export const library = (
  name: "fail" | "glob" | "main" | "which" | "withDefaults" | "within",
  ...args: Expression[]
): Expression => imported("pipewright", name, ...args);

export const failure = (message: Expression | string, code?: Expression): Expression =>
  library(
    "fail",
    typeof message === "string" ? literal(message) : message,
    ...(code ? [object([["code", code]])] : []),
  );

export const ofProcess = (name: string): Expression => member(global("process"), name);
