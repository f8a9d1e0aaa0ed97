import type {
  Action,
  ArrayItem,
  Assignment,
  Branch,
  CaseArm,
  Command,
  Insertion,
  Item,
  Redirection,
  Test,
  Unit,
} from "./commands.js";
import type { Calculation, Formula, Operator, Part, Source, Subscript, Use } from "./words.js";

export type Node =
  | Action
  | ArrayItem
  | Assignment
  | Branch<unknown>
  | Calculation
  | CaseArm
  | Command
  | Formula
  | Insertion
  | Item
  | Operator
  | Part
  | Redirection
  | Source
  | Subscript
  | Test
  | Unit
  | Use;

/** Calls `visit` for each node directly inside `parent`, in the order of its fields. A word counts as its parts. */
export function forEachChild(parent: object, visit: (node: Node) => void): void {
  if (Array.isArray(parent)) for (const value of parent) visitValue(value, visit);
  else
    for (const key in parent)
      if (key !== "kind" && key !== "place") visitValue((parent as Record<string, unknown>)[key], visit);
}

function visitValue(value: unknown, visit: (node: Node) => void): void {
  if (typeof value !== "object" || value === null) return;
  if (Array.isArray(value) || (value as Partial<Node>).kind === undefined) forEachChild(value, visit);
  else visit(value as Node);
}

/** Whether `test` holds for a node inside `root`, or for `root` itself. `enters` says which nodes to look into. */
export function contains(
  root: object,
  test: (node: Node) => boolean,
  enters: (node: Node) => boolean = () => true,
): boolean {
  let found = false;
  const visit = (node: Node): void => {
    found ||= test(node);
    if (!found && node.kind !== "text" && node.kind !== "use" && enters(node)) forEachChild(node, visit);
  };
  forEachChild([root], visit);
  return found;
}

const FORKS: ReadonlySet<Node["kind"]> = new Set([
  "subshell",
  "background",
  "pipeline",
  "substitution",
  "process",
] as const);

/** Whether what is inside a node runs in a subshell. */
export const forks = (node: Node): boolean => FORKS.has(node.kind);

/** Whether text holds nothing but lists of simple commands, which is all that the runtime may read. */
export function holdsOnlySimpleCommands(root: object): boolean {
  const compound = [
    "if",
    "while",
    "for",
    "count",
    "case",
    "test",
    "calculate",
    "define",
    "subshell",
    "redirected",
    "time",
  ];
  return !contains(
    root,
    (node) => compound.includes(node.kind) || (node.kind === "item" && node.command.kind === "list"),
  );
}

/** Calls `visit` for `root` and for all that is inside it. */
export function forEachNode(root: object, visit: (node: Node) => unknown, enters?: (node: Node) => boolean): void {
  const test = (node: Node): boolean => {
    visit(node);
    return false;
  };
  contains(root, test, enters);
}
