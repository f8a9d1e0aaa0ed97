import type { Writing } from "../idioms/style.js";
import type { Action, Command, Item, List, SourceSpan, Unit } from "../ir/commands.js";
import { assign, binary, call, ifElse, literal, object, reference, returning, statement } from "../tree/build.js";
import type { Binding, Expression, FunctionDeclaration, Label, Statement } from "../tree/nodes.js";
import type { AssumptionName } from "./assumptions.js";
import type { Options, ShellOptions } from "./shell-options.js";
import type { Units } from "./units.js";
import type { Variables } from "./variables.js";

/** What the caller gets of a function: its failure as an error, whether it succeeded, its status, or what it printed. */
export type Outcome = "status" | "answer" | "code" | "output";

/**
 * How a function is written. A `step` throws at its first failure, and a `last step` only at that of its last command,
 * as an `output` does too. Nobody looks at the status of an `ignored` one. A `pipeline` runs nothing, and gives its programs.
 */
export type FunctionForm = "step" | "last step" | "ignored" | "answer" | "code" | "output" | "pipeline";

/** The forms that serve for several uses. Each serves for more than the one before it. */
export type SharedForm = "answer" | "code" | "pipeline";

/** A function is written at its first call, for the way that it is used there. */
export interface WrittenFunction {
  readonly form: FunctionForm;
  readonly declaration: FunctionDeclaration;
  /** What held inside it. */
  readonly options: Options;
  readonly isChecked: boolean;
}

/** What holds for the whole module, but may turn out only halfway through. The module is then written again. */
export interface Choices {
  /** The functions for which the form of their first call does not do. */
  readonly forms: Map<Unit, SharedForm>;
  /** The options that are not the same at each call of a function. */
  readonly unsettled: Map<Unit, Partial<Options>>;
}

/** What is gathered over the whole module. */
export interface Output {
  readonly choices: Choices;
  readonly options: ShellOptions;
  readonly units: Units;
  readonly variables: Variables;
  readonly assumed: [AssumptionName, SourceSpan][];
  /** The programs that the templates name. */
  readonly programs: string[];
  readonly functions: Map<Unit, WrittenFunction | "begun">;
  /** Where each function is to stand, if its definition is among the script's own commands. */
  readonly definitions: Map<Statement, Unit>;
  /** The shared library that each of the script's own items and statements has come from. */
  readonly origins: Map<Item | Statement, string>;
  /** The values in the double-quoted text of a trap. */
  readonly inserted: Map<number, Expression>;
  /** The commands that the module does without. */
  readonly needless: Set<Action>;
  /** The template tag, with the script's defaults. */
  readonly sh: Binding;
  /** Whether `set -x` is on: for all commands, for those that are being written, or as `sh` is when they run. */
  tracing: "all" | "by sh" | boolean;
  /** What the module keeps for itself. Each is declared if it is used. */
  readonly kept: Readonly<Record<"jobs" | "settings" | "onExit" | "match" | "context", Binding>>;
  /** An EXIT trap has been written. */
  hasTrap: boolean;
  failedAttempts: number;
  /** These are here because words hold commands, and commands hold words and call functions. */
  statements(context: Context, command: Command): Statement[];
  template(context: Context, command: Command): Expression;
  captured(context: Context, body: List, counts: boolean): Expression;
}

export interface Context extends Writing {
  readonly output: Output;
  readonly unit: Unit;
  readonly place: SourceSpan;
  /** The positional parameters: as one array, or each by its own name. */
  readonly args: Binding | readonly Binding[];
  readonly outcome: Outcome;
  /** The command gives its function's outcome, since nothing follows it. */
  readonly isLast: boolean;
  /** The variable that takes the status of the last command in place of that. It is 0 until then. */
  readonly keptIn?: Binding | undefined;
  /** It is among the script's own commands, in no block. */
  readonly isTopLevel: boolean;
  /** `set -e` holds. */
  readonly isChecked: boolean;
  /** It is a part of a condition, where not even a new `set -e` would hold. */
  readonly isTested: boolean;
  readonly options: Options;
  /** The substitution whose failure counts, as the last one of an assignment may. */
  readonly counted?: List | undefined;
  /** The text is a message for a person, so `$0` is the module. */
  readonly isMessage?: boolean;
  /** It is the body of a function that gives its programs, so what follows their failure is not known. */
  readonly givesPipeline: boolean;
  /** `$?`, where it is sure or the command before has been kept for that. */
  readonly status: Expression | undefined;
  /** What `return` would leave. A `callback` is none of the script's functions. */
  readonly leaves: "script" | "function" | "callback";
  /** Nobody looks at the status of that function. */
  readonly isIgnored: boolean;
  /** It may run in a trap, where `exit` alone gives the status from before the trap. */
  readonly isInTrap: boolean;
  readonly isInSubshell: boolean;
  readonly loops: readonly Label[];
}

/** Changes the choices so that an obstacle may be gone. Says whether it has changed any. */
export type Remedy = (choices: Choices) => boolean;

/** Thrown for what has no idiomatic form. */
export class Obstacle extends Error {
  readonly place: SourceSpan;
  readonly remedy: Remedy | undefined;

  constructor(place: SourceSpan, what: string, remedy: Remedy | undefined) {
    super(what);
    this.place = place;
    this.remedy = remedy;
  }
}

/** `what` completes the sentence "The idiomatic style has no form for …". */
export function obstacle({ place }: Pick<Context, "place">, what: string, remedy?: Remedy): never {
  throw new Obstacle(place, what, remedy);
}

export function assume({ output, place }: Pick<Context, "output" | "place">, name: AssumptionName): void {
  output.assumed.push([name, place]);
}

/** Each level of nested substitutions could double the attempts. */
const MOST_FAILED_ATTEMPTS = 20_000;

/** Tries one form, and leaves no trace if that meets an obstacle. If it is the only form, a remedy is passed on. */
export function attempt<Form>({ output }: Context, write: () => Form, isOnly = false): Form | undefined {
  const { assumed, programs, functions } = output;
  const [assumptions, names, written] = [assumed.length, programs.length, functions.size];
  try {
    return write();
  } catch (error) {
    if (!(error instanceof Obstacle) || ++output.failedAttempts > MOST_FAILED_ATTEMPTS) throw error;
    if (isOnly && error.remedy) throw error;
    [assumed.length, programs.length] = [assumptions, names];
    for (const unit of [...functions.keys()].slice(written)) functions.delete(unit);
    return undefined;
  }
}

/** A context for a branch or a body, in which `$?` is `status`. */
export const inBranch = (context: Context, status: Expression | undefined): Context => ({
  ...context,
  isTopLevel: false,
  status,
});

/** A context for a command whose status is tested. */
export const inCondition = (context: Context): Context => ({
  ...context,
  isLast: false,
  isTopLevel: false,
  isChecked: false,
  isTested: true,
  keptIn: undefined,
});

/** A context for the inside of `$( )`, where bash turns `set -e` off. */
export const inSubstitution = (context: Context): Context => ({
  ...context,
  isChecked: context.isChecked && isOn(context, "inherit_errexit"),
  isInSubshell: true,
  counted: undefined,
  isMessage: false,
});

/** Whether an option is on. There is no form for one that depends on the way that the script has come. */
export const isOn = (context: Context, name: keyof Options): boolean =>
  context.options[name] ?? obstacle(context, `this command, for which ${name} may be on or off`);

/** Whether the status of the command is needed as a number. */
export const wantsCode = ({ isLast, keptIn, outcome }: Context): boolean =>
  isLast && (keptIn !== undefined || outcome === "code");

/** Whether the command's failure is to be thrown. */
export const counts = (context: Context): boolean =>
  context.isChecked || (context.isLast && !wantsCode(context) && context.outcome !== "answer");

export const imported = (from: string, name: string, ...args: Expression[]): Expression =>
  call({ kind: "external", from, name }, ...args);

export const library = (
  name: "exit" | "fail" | "glob" | "main" | "which" | "withDefaults",
  ...args: Expression[]
): Expression => imported("pipewright", name, ...args);

export const failure = (message: Expression | string, code?: Expression): Expression =>
  library(
    "fail",
    typeof message === "string" ? literal(message) : message,
    ...(code ? [object([["code", code]])] : []),
  );

export const exiting = (code: Expression | number): Expression =>
  library("exit", typeof code === "number" ? literal(code) : code);

/** Makes `code` the status of a command that is last, or whose failure counts. It may be worked out twice. */
export function withStatus({ keptIn, outcome, isLast }: Context, code: Expression): Statement[] {
  const isKnown = code.kind === "literal";
  if (isKnown && code.value === 0 && !(isLast && outcome === "answer")) return [];
  if (isLast && keptIn) return [statement(assign(reference(keptIn), code))];
  if (isLast && outcome === "code") return [returning(code)];
  if (isLast && outcome === "answer")
    return [returning(isKnown ? literal(code.value === 0) : binary(code, "===", literal(0)))];
  return [isKnown ? statement(exiting(code)) : ifElse(binary(code, "!==", literal(0)), [statement(exiting(code))])];
}
