import type { Hole, Note } from "../findings.js";
import type { Writing } from "../idioms/style.js";
import type { Command, Item, Unit } from "../ir/commands.js";
import type { Expression, Label, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";

/** What is gathered over the whole module. */
export interface Output {
  readonly holes: Hole[];
  readonly notes: ReadonlyMap<Item | undefined, readonly Note[]>;
  /** Functions that are defined inside something else, and so are moved before the script's command that has them. */
  readonly hoisted: Statement[];
  readonly libraries: Map<string, Statement[]>;
  /** The values in the texts of traps and of `eval`. */
  readonly inserted: Map<number, Binding>;
  readonly scriptPath: Binding;
  /** Something that runs in a subshell: a template, or a closure. */
  runnable(context: Context, command: Command, keepsLoop?: boolean): Expression;
  statements(context: Context, command: Command): Statement[];
}

export interface Context extends Writing {
  /** Idioms and plainer forms are written where a fact allows them. */
  readonly simplifies: boolean;
  readonly output: Output;
  readonly unit: Unit;
  /** The unit's positional parameters, unless the runtime has to keep them. */
  readonly args: Binding | undefined;
  readonly library: string | undefined;
  /** The loops that `break` can leave, outermost first. */
  readonly loops: readonly { readonly label: Label; readonly status: Binding; readonly endsAtSuccess?: boolean }[];
  /** It is a stage of a pipe or a substitution inside a loop, which `break` ends. */
  readonly isInForkedLoop: boolean;
  /** What `return` leaves: a closure or function, the block of a sourced file, or nothing. */
  readonly returns: "function" | Label | undefined;
}

/** The context at the start of a unit. */
export function inUnit(outer: Omit<Context, "unit" | "args" | "loops" | "isInForkedLoop">, unit: Unit): Context {
  const args = outer.simplifies && !outer.facts.keepsArgs(unit) ? new Binding("args", "temporary", "array") : undefined;
  return { ...outer, unit, args, loops: [], isInForkedLoop: false };
}
