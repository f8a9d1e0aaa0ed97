// What a syntax tree says of clean-up.
import type { Node } from "@babel/types";
import { functionIn, isDefer, isFailOrExit, meaningsOf } from "./callees.js";
import type { Path } from "./tree.js";
import { holds, inward, isCall, isFunction, lastName, namesIn, outward } from "./tree.js";

/** The names that are being looked into, since a function may call itself. */
const asked = new Set<string>();

/** Whether the project has functions that `callee` may name, and none of them ever returns. */
function neverReturns(callee: Node): boolean {
  const name = lastName(callee);
  if (name === undefined || asked.has(name)) return false;
  asked.add(name);
  const bodies = meaningsOf(callee, name).map((node) => functionIn(node)?.body);
  const answer = bodies.length > 0 && bodies.every((body) => body && endsByThrowing(body, body.start ?? 0));
  asked.delete(name);
  return answer;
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
      const isBuiltIn = /^(?:Promise\.reject|process\.exit)$/.test(`${owner}.${name}`);
      return isBuiltIn || isFailOrExit(node.callee) || neverReturns(node.callee);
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
  // `adopt` is that of a DisposableStack. A queue may start a deferred function's job from other code.
  if (isCall(parent) && parent.arguments.at(-1) === node)
    if (/^(?:finally|adopt)$/.test(lastName(parent.callee) ?? "") || isDefer(parent.callee)) return true;
  const handler = handlerAt(path);
  if (handler?.type === "Identifier" || handler?.type === "MemberExpression") return neverReturns(handler);
  return handler !== undefined && endsByThrowing(isFunction(handler) ? handler.body : handler, offset);
}

/** Whether there is clean-up in a node, also further in than its start. */
export function hasCleanUp(path: Path): boolean {
  const { node } = path;
  if (node.type === "VariableDeclaration" && node.kind.endsWith("using")) return true;
  // What is deferred runs whether or not the function gets any further.
  const call = path.outer?.node;
  const isDeferred = isCall(call) && isDefer(call.callee);
  return !isDeferred && isCleanUpAt(path, (node.end ?? 0) - 1);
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

/** The variables that a node gives a value, or adds one to. */
function filledBy(node: Node): Node[] {
  if (isFunction(node)) return node.params;
  if (node.type === "VariableDeclarator") return [node.id];
  if (node.type === "AssignmentExpression") return [node.left];
  const adds = isCall(node) && /^(?:push|add|set)$/.test(lastName(node.callee) ?? "");
  return adds && "object" in node.callee ? [node.callee.object] : [];
}

export const functionAt = (path: Path | undefined): Path | undefined =>
  [...outward(path)].find(({ node }) => isFunction(node));

/** The nodes of the function around a path, less those of the functions inside it. */
function besideInFunction(path: Path): Node[] {
  const around = functionAt(path.outer) ?? ([...outward(path)].at(-1) as Path);
  return [...inward(around, (node) => !isFunction(node))].map(({ node }) => node);
}

/** Whether the code goes on to wait for something, as for a queue to get through what it has been given. */
export function waitsLater(path: Path): boolean {
  const block = [...outward(path)].find((each) => isCleanUpAt(each))?.node;
  const isLater = (node: Node): boolean => (node.start ?? 0) >= (path.node.end ?? 0) && node.type === "AwaitExpression";
  return besideInFunction(path).some((node) => isLater(node) && block !== undefined && holds(block, node.start ?? 0));
}

/** Whether code stands in a handler, or between one and a `throw`. Its author may then have meant it as clean-up. */
export function followsError(path: Path): boolean {
  const [nodes, offset] = [besideInFunction(path), path.node.start ?? 0];
  return (
    [...outward(path)].some(handlerAt) ||
    (nodes.some(({ type, end }) => type === "CatchClause" && (end ?? 0) <= offset) &&
      nodes.some(({ type, start }) => type === "ThrowStatement" && (start ?? 0) > offset))
  );
}

/** Whether a `finally` of the same function waits for what stands here. */
export function hasFinallyAfter(start: Path): boolean {
  for (const { node, outer } of outward(start)) {
    if (isFunction(node)) break;
    const parent = outer?.node;
    if (parent?.type === "TryStatement" && parent.finalizer && parent.finalizer !== node) return true;
    if (parent && "object" in parent && parent.object === node && lastName(parent) === "finally") return true;
  }
  return false;
}

export function isEndlessLoop(node: Node): boolean {
  if (node.type !== "ForStatement" && node.type !== "WhileStatement" && node.type !== "DoWhileStatement") return false;
  return !node.test || /Literal$/.test(("argument" in node.test ? node.test.argument : node.test)?.type ?? "");
}
