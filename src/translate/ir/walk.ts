import type { ActionOf, Command, CommandNode } from "./commands.js";
import { bareActionOf } from "./commands.js";
import type { WordNode } from "./words.js";

export type Node = CommandNode | WordNode;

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
  const compound = /^(?:if|while|for|count|case|test|calculate|define|subshell|redirected|time)$/;
  return !contains(root, (node) => compound.test(node.kind) || (node.kind === "item" && node.command.kind === "list"));
}

/** Calls `visit` for `root` and for all that is inside it. */
export function forEachNode(root: object, visit: (node: Node) => unknown, enters?: (node: Node) => boolean): void {
  const test = (node: Node): boolean => {
    visit(node);
    return false;
  };
  contains(root, test, enters);
}

export const hasKind = (root: object, ...kinds: readonly Node["kind"][]): boolean =>
  contains(root, ({ kind }) => kinds.includes(kind));

const isOwn = ({ kind }: Node): boolean => kind !== "unit";

/** These two leave out the functions and handlers that are defined inside. */
export const hasOwnKind = (root: object, ...kinds: readonly Node["kind"][]): boolean =>
  contains(root, ({ kind }) => kinds.includes(kind), isOwn);
export const forEachOwnNode = (root: object, visit: (node: Node) => unknown): void => forEachNode(root, visit, isOwn);

/** The outermost nodes of a kind, in their order. */
export function nodesOf<Kind extends Node["kind"]>(root: object, kind: Kind): (Node & { kind: Kind })[] {
  const found: Node[] = [];
  forEachNode(
    root,
    (node) => node.kind === kind && found.push(node),
    (node) => node.kind !== kind,
  );
  return found as (Node & { kind: Kind })[];
}

/** `source` or `eval` of one known text, which does the same if it stands in the command's place. */
export function plainInclusion(command: Command): ActionOf<"include"> | undefined {
  const action = bareActionOf(command);
  const isFixed =
    action?.kind === "include" && action.branches.length === 1 && !action.args && action.insertions.length === 0;
  return isFixed && !hasOwnKind(action.branches, "return") ? action : undefined;
}

/** Whether something mentions a variable of one of these names. */
export const namesAny = (root: object, names: readonly (string | undefined)[]): boolean =>
  contains(root, (node) => node.kind === "use" && names.includes(node.name));
