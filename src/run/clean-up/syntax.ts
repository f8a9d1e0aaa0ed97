// What a syntax tree says of clean-up. The code may have been minified, or rewritten by a loader.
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

const isCall = (node: Node | undefined): node is Extract<Node, { type: "CallExpression" | "OptionalCallExpression" }> =>
  node?.type === "CallExpression" || node?.type === "OptionalCallExpression";

/** The last name in `f`, `a.f` or `(0, a.f)`. */
export function lastName(node: Node | undefined): string | undefined {
  if (node?.type === "Identifier") return node.name;
  if (node?.type === "PrivateName") return node.id.name;
  if (node?.type === "SequenceExpression") return lastName(node.expressions.at(-1));
  return node && "property" in node ? lastName(node.property) : undefined;
}

/** Whether nothing runs after a statement or an expression, because it throws or ends the script. */
function throws(node: Node | null | undefined): boolean {
  switch (node?.type) {
    case "ThrowStatement":
      return true;
    case "BlockStatement":
      return node.body.some(throws);
    case "IfStatement":
    case "ConditionalExpression":
      return throws(node.consequent) && throws(node.alternate);
    case "TryStatement":
      return throws(node.finalizer) || (throws(node.block) && (!node.handler || throws(node.handler.body)));
    case "ExpressionStatement":
      return throws(node.expression);
    case "SequenceExpression":
      return node.expressions.some(throws);
    case "ReturnStatement":
    case "AwaitExpression":
      return throws(node.argument);
    case "CallExpression": {
      const [name, [first]] = [lastName(node.callee), node.arguments];
      if (name === "then") return first !== undefined && isFunction(first) && throws(first.body);
      const owner = "object" in node.callee ? lastName(node.callee.object) : undefined;
      return name === "fail" || `${owner}.${name}` === "Promise.reject" || `${owner}.${name}` === "process.exit";
    }
    default:
      return false;
  }
}

/** Whether a handler throws on every way from an offset on. One that may return a retry or a fallback does not. */
function endsByThrowing(handler: Node, offset: number): boolean {
  const isLoop = (node: Node): boolean => /^(?:For|While|DoWhile|Switch)/.test(node.type);
  const leaves = (path: Path): boolean =>
    path.node.type === "ReturnStatement"
      ? !throws(path.node)
      : (path.node.type === "BreakStatement" || path.node.type === "ContinueStatement") &&
        (Boolean(path.node.label) || ![...outward(path)].some(({ node }) => isLoop(node)));
  const ways = [...inward({ node: handler, outer: undefined }, (node) => !isFunction(node))];
  const isThrowing = ways.some(
    ({ node }) => (node === handler || (node.type === "BlockStatement" && holds(node, offset))) && throws(node),
  );
  return isThrowing && !ways.some((path) => (path.node.end ?? 0) > offset && leaves(path));
}

/** The code that a node runs for an error, if it is a `catch` block or the argument of a promise method for one. */
export function handlerAt({ node, outer }: Path): Node | undefined {
  if (node.type === "CatchClause") return node.body;
  const call = outer?.node;
  if (!isCall(call) || !("property" in call.callee)) return undefined;
  return call.arguments[["catch", "then"].indexOf(lastName(call.callee) ?? "")] === node ? node : undefined;
}

const isDisposerKey = (key: Node): boolean => /^(?:asyncD|d)ispose$/.test(lastName(key) ?? "");

/** Whether what stands at an offset in this node is clean-up by that alone. */
export function isCleanUpAt(path: Path, offset = path.node.start ?? 0): boolean {
  const { node } = path;
  const parent = path.outer?.node;
  if (parent?.type === "TryStatement" && parent.finalizer === node) return true;
  if ("key" in node && "computed" in node && node.computed && isDisposerKey(node.key)) return true;
  if (parent?.type === "AssignmentExpression" && "computed" in parent.left && parent.left.computed)
    return isDisposerKey(parent.left);
  // `defer` and `adopt` are those of a DisposableStack.
  if (isCall(parent) && "property" in parent.callee && parent.arguments.at(-1) === node)
    if (/^(?:finally|defer|adopt)$/.test(lastName(parent.callee) ?? "")) return true;
  const handler = handlerAt(path);
  return handler !== undefined && endsByThrowing(isFunction(handler) ? handler.body : handler, offset);
}

/** Whether there is clean-up in a node, also further in than its start. */
export function hasCleanUp(path: Path): boolean {
  const { node } = path;
  if (node.type === "VariableDeclaration" && node.kind.endsWith("using")) return true;
  return isCleanUpAt(path, (node.end ?? 0) - 1);
}

/** Whether the statement throws away what the call at a path gives, so that nothing waits for it. */
export function isDropped(start: Path): boolean {
  for (const { node, outer } of outward(start)) {
    const parent = outer?.node;
    if (!parent || isFunction(node) || /^(?:Await|Yield|Assignment)Expression$/.test(node.type)) return false;
    if (parent.type === "ExpressionStatement") return true;
    if (parent.type === "UnaryExpression" && parent.operator === "void") return true;
    if (parent.type === "SequenceExpression" && parent.expressions.at(-1) !== node) return !isCall(outer?.outer?.node);
    // It may be kept, as by `pending.push(remove(file))`.
    if (isCall(parent) && parent.callee !== node && lastName(parent.callee) !== "resolve") return false;
  }
  return false;
}

/** The `await` around a name, as in `await db.stop()` or `await down`. */
export function awaitOf(use: Path): Node | undefined {
  for (const { node, outer } of outward(use)) {
    const parent = outer?.node;
    if (parent?.type === "AwaitExpression") return parent;
    const isSame =
      parent?.type === "SequenceExpression" || (parent && "property" in parent && parent.property === node);
    if (!isSame && !(isCall(parent) && parent.callee === node)) return undefined;
  }
  return undefined;
}

/** Methods that only gather or follow promises. */
const GATHERS = /^(?:all|allSettled|any|race|resolve|then|catch|finally|map|values|from|filter)$/;

/**
 * Whether an `await` starts nothing, and waits for promises that were made elsewhere. Work does not become clean-up
 * because a `finally` waits for it to end.
 */
export function awaitsEarlierWork(start: Path): boolean {
  const waiting = [...outward(start)].find(({ node }) => node.type === "AwaitExpression" || isFunction(node));
  if (waiting?.node.type !== "AwaitExpression") return false;
  const parts = [...inward(waiting)].map(({ node }) => node);
  const starts = (node: Node): boolean =>
    /^(?:New|TaggedTemplate)Expression$/.test(node.type) ||
    (isCall(node) &&
      (!("object" in node.callee && GATHERS.test(lastName(node.callee) ?? "")) ||
        (/^(?:map|then)$/.test(lastName(node.callee) ?? "") && !node.arguments.every(isFunction))));
  if (parts.some(starts)) return false;
  const around = [...outward(waiting)].find(
    (path) => isFunction(path.node) || isCleanUpAt(path, waiting.node.start ?? 0),
  );
  const filled = new Set(around ? [...inward(around)].flatMap(({ node }) => filledBy(node)).flatMap(namesIn) : []);
  return around !== undefined && !namesIn(waiting.node).some((name) => filled.has(name));
}

const namesIn = (root: Node): string[] =>
  [...inward({ node: root, outer: undefined }, (node) => !isFunction(node))].flatMap(({ node }) =>
    node.type === "Identifier" ? node.name : [],
  );

/** The variables that a node gives a value, or adds one to. */
function filledBy(node: Node): Node[] {
  if (isFunction(node)) return node.params;
  if (node.type === "VariableDeclarator") return [node.id];
  if (node.type === "AssignmentExpression") return [node.left];
  const adds = isCall(node) && /^(?:push|add|set)$/.test(lastName(node.callee) ?? "");
  return adds && "object" in node.callee ? [node.callee.object] : [];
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
