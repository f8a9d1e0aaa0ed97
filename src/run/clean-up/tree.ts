// Walking a syntax tree, and reading names off it. The code may have been minified, or rewritten by a loader.
import type { Function as FunctionNode, Node } from "@babel/types";

/** A node with those around it. */
export interface Path {
  readonly node: Node;
  readonly outer: Path | undefined;
}

const isNode = (value: unknown): value is Node => typeof (value as Node | null)?.type === "string";

const childrenOf = (node: Node): Node[] => Object.values(node).flat().filter(isNode);

export const holds = (node: Node, offset: number): boolean => (node.start ?? 0) <= offset && offset < (node.end ?? 0);

export const isFunction = (node: Node): node is FunctionNode => "params" in node && "body" in node;

/** The innermost node at an offset. */
export function pathTo(root: Node, offset: number): Path {
  let path: Path = { node: root, outer: undefined };
  for (;;) {
    const node = childrenOf(path.node).find((child) => holds(child, offset));
    if (!node) return path;
    path = { node, outer: path };
  }
}

/** A path, and each of those around it. */
export function* outward(start: Path | undefined): Generator<Path> {
  for (let path = start; path; path = path.outer) yield path;
}

/** A path, and each of those inside it, less what lies inside a node that `enters` refuses. */
export function* inward(start: Path, enters = (_: Node): boolean => true): Generator<Path> {
  for (const waiting = [start]; waiting.length > 0; ) {
    const path = waiting.pop() as Path;
    yield path;
    if (path === start || enters(path.node))
      for (const node of childrenOf(path.node)) waiting.push({ node, outer: path });
  }
}

export const isCall = (
  node: Node | undefined,
): node is Extract<Node, { type: "CallExpression" | "OptionalCallExpression" }> =>
  node?.type === "CallExpression" || node?.type === "OptionalCallExpression";

/** The last name in `f`, `a.f` or `(0, a.f)`. */
export function lastName(node: Node | undefined): string | undefined {
  if (node?.type === "Identifier") return node.name;
  if (node?.type === "PrivateName") return node.id.name;
  if (node?.type === "SequenceExpression") return lastName(node.expressions.at(-1));
  return node && "property" in node ? lastName(node.property) : undefined;
}

/** The name that a node declares, for a function, a class, a method or a variable. */
export function declaredName(node: Node): string | undefined {
  if ("id" in node && node.id?.type === "Identifier") return node.id.name;
  return "key" in node && !("computed" in node && node.computed) ? lastName(node.key) : undefined;
}

/** Whether an identifier uses what has its name, and does not merely declare, import or export that. */
export function isUse({ node, outer }: Path): boolean {
  const [parent, name] = [outer?.node, lastName(node)];
  if (!parent || ("id" in parent && parent.id === node) || ("key" in parent && parent.key === node)) return false;
  if (parent.type === "ImportSpecifier") return lastName(parent.imported) !== parent.local.name;
  if (parent.type === "ExportSpecifier") return lastName(parent.exported) !== parent.local.name;
  if (parent.type === "ObjectProperty" && outer?.outer?.node.type === "ObjectPattern") return !parent.shorthand;
  // Loaders add `__name(f, "f")`, `exportName("f", () => f)` and `{ f: () => f }`.
  if (parent.type === "ArrowFunctionExpression" && outer?.outer && declaredName(outer.outer.node) === name)
    return false;
  const isNamed = (each: Node): boolean => each.type === "StringLiteral" && each.value === name;
  return ![...outward(outer)].some(
    ({ node: call }) => isCall(call) && lastName(call.callee)?.startsWith("__") && call.arguments.some(isNamed),
  );
}

/** The identifiers in a node, less those in its functions. */
export const namesIn = (root: Node): string[] =>
  [...inward({ node: root, outer: undefined }, (node) => !isFunction(node))].flatMap(({ node }) =>
    node.type === "Identifier" ? node.name : [],
  );
