import type { Facts } from "../analyse/index.js";
import type { Hole, Note } from "../findings.js";
import type { Command, Item, Unit } from "../ir/commands.js";
import type { Binding, Expression, Label, Statement } from "../tree/nodes.js";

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

export interface Context {
  readonly facts: Facts;
  readonly output: Output;
  readonly unit: Unit;
  readonly library: string | undefined;
  /** The loops that `break` can leave, outermost first. */
  readonly loops: readonly { readonly label: Label; readonly status: Binding; readonly endsAtSuccess?: boolean }[];
  /** It is a stage of a pipe or a substitution inside a loop, which `break` ends. */
  readonly isInForkedLoop: boolean;
  /** What `return` leaves: a closure or function, the block of a sourced file, or nothing. */
  readonly returns: "function" | Label | undefined;
}
