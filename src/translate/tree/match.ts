import type { Binding, Call, Expression, Statement, TreeNode, Type } from "./nodes.js";
import type { CalleeName } from "./runtime-functions.js";
import { CONVERSIONS, namesWith, propertiesOf } from "./runtime-functions.js";
import { contains } from "./walk.js";

type Maybe = TreeNode | string | undefined;

export function calleeName(node: Maybe): CalleeName | undefined {
  if (typeof node !== "object" || node.kind !== "call") return undefined;
  const { callee } = node;
  if (callee.kind === "import") return callee.name;
  return callee.kind === "global" && callee.name in CONVERSIONS ? (callee.name as CalleeName) : undefined;
}

/** The node, if it calls one of these exports of the runtime, or globals. */
export function callOf(node: Maybe, ...names: readonly CalleeName[]): Call | undefined {
  return names.includes(calleeName(node) as CalleeName) ? (node as Call) : undefined;
}

/** The first argument of such a call. */
export const argumentOf = (node: Maybe, ...names: readonly CalleeName[]): Expression | undefined =>
  callOf(node, ...names)?.args[0];

export const withoutAwait = (node: Expression | undefined): Expression | undefined =>
  node?.kind === "await" ? node.value : node;

/** The expression that a statement works out for its effects. */
export const expressionOf = (node: Statement | undefined): Expression | undefined =>
  node?.kind === "expression" ? node.value : undefined;

export const stringOf = (node: Maybe): string | undefined =>
  typeof node !== "object" ? node : node.kind === "literal" && typeof node.value === "string" ? node.value : undefined;

export const isLiteral = (node: TreeNode | undefined, value: unknown): boolean =>
  node?.kind === "literal" && node.value === value;

export const bindingOf = (node: TreeNode | undefined): Binding | undefined =>
  node?.kind === "reference" ? node.binding : undefined;

/** The function of the module that a node calls. */
export const calledBinding = (node: TreeNode | undefined): Binding | undefined =>
  node?.kind === "call" ? bindingOf(node.callee) : undefined;

/** The descriptors in one object of `redirect`, each with where it leads. */
export const redirectionEntries = (node: Expression | undefined): [string, Expression][] =>
  node?.kind === "object" ? node.entries.filter(([key]) => key !== "of") : [];

export const isCode = ({ kind }: Statement): boolean =>
  kind !== "comment" && kind !== "blank" && kind !== "function" && kind !== "library";

/** What a closure gives, if that is all that it does. */
export function resultOf(node: TreeNode | undefined): Expression | undefined {
  const [only, another] = node?.kind === "arrow" ? node.body : [];
  return only?.kind === "return" && !another ? only.value : undefined;
}

export const partsOf = (node: Expression): readonly (string | Expression)[] =>
  node.kind === "template" && !node.tag ? node.parts : [stringOf(node) ?? node];

export const mentions = (root: object | undefined, binding: Binding): boolean =>
  contains(root, (node) => bindingOf(node) === binding);

/** What an assignment or a loop writes: one place, or an array of them. */
export const targetsOf = (target: Expression): Expression[] => (target.kind === "array" ? target.items : [target]);

/** The bindings among those. */
export const targetsIn = (target: Expression): Binding[] => targetsOf(target).flatMap((each) => bindingOf(each) ?? []);

export function declaredBy(each: Statement): Binding[] {
  if (each.kind === "declare" || each.kind === "function") return [each.binding];
  return each.kind === "expression" && each.keyword && each.value.kind === "assign" ? targetsIn(each.value.target) : [];
}

/** Whether two expressions are the same constant, variable or element. */
export function isSame(a: Expression, b: Expression): boolean {
  if (a.kind === "literal") return isLiteral(b, a.value);
  if (a.kind === "reference") return a.binding === bindingOf(b);
  if (a.kind === "variable")
    return b.kind === "variable" && a.about.name === b.about.name && !/RANDOM/.test(a.about.name);
  if (a.kind === "index") return b.kind === "index" && isSame(a.object, b.object) && isSame(a.index, b.index);
  return (
    a.kind === "binary" &&
    b.kind === "binary" &&
    a.operator === b.operator &&
    isSame(a.left, b.left) &&
    isSame(a.right, b.right)
  );
}

/** Whether a node calls the main library's `fail` or `exit`. */
export const isThrowing = (node: TreeNode | undefined): node is Call =>
  node?.kind === "call" && node.callee.kind === "external" && /^(?:fail|exit)$/.test(node.callee.name);

/** Whether control never reaches the end of a block. `exit` counts only for the script, not for the compiler. */
export function neverEnds(block: readonly Statement[], countsExit = false): boolean {
  return block.some((each) => {
    if (each.kind === "if") return neverEnds(each.body, countsExit) && neverEnds(each.otherwise, countsExit);
    if (each.kind === "switch")
      return (
        each.cases.some(({ tests }) => tests.length === 0) &&
        each.cases.every(({ body }) => neverEnds(body, countsExit))
      );
    if (each.kind === "try") return !each.binding && neverEnds(each.body, countsExit);
    const value = withoutAwait(expressionOf(each));
    const exits = isThrowing(value) || (countsExit && propertiesOf(calleeName(value)).ends);
    return /^(?:return|throw|break|continue)$/.test(each.kind) || exits;
  });
}

/** The type of an expression, where its form tells that. */
export function typeOf(node: Expression): Type | undefined {
  switch (node.kind) {
    case "literal":
      return node.value === null || node.value === undefined ? undefined : (typeof node.value as Type);
    case "template":
      return node.tag ? "array" : "string";
    case "reference":
      return node.binding.mayBeUnset ? undefined : node.binding.type;
    case "variable":
      return node.view === "vars" || node.view === "env" ? "string" : undefined;
    case "member":
      return node.type;
    case "assign":
    case "update":
      return typeOf(node.target);
    case "unary":
      return node.operator === "!" ? "boolean" : typeOf(node.operand);
    case "conditional":
      return typeOf(node.yes) === typeOf(node.no) ? typeOf(node.yes) : undefined;
    case "binary":
      if (/^(?:[=!]==|[<>]=?)$/.test(node.operator)) return "boolean";
      return typeOf(node.right);
    case "await": {
      const { command, resolves } = propertiesOf(calleeName(node.value));
      return command ? "number" : resolves;
    }
    case "call":
      return node.callee.kind === "member" ? node.callee.type : propertiesOf(calleeName(node)).gives;
    default:
      return undefined;
  }
}

/** The exports of the runtime that end as a command does: they set `$?`, apply `set -e`, and give the status. */
export const CHECKED_COMMANDS: readonly CalleeName[] = namesWith(({ command }) => command === "checked");

/** Those, and the ones that pass on the status of the code in them. */
export const COMMANDS: readonly CalleeName[] = namesWith(({ command }) => command);

/** Whether leaving an expression out changes nothing. */
export function isPure(root: Expression): boolean {
  return !contains(root, (node) => {
    if (node.kind === "call") return !propertiesOf(calleeName(node)).isPure;
    return (
      node.kind === "assign" ||
      node.kind === "update" ||
      node.kind === "await" ||
      (node.kind === "variable" && typeOf(node) === "string") ||
      (node.kind === "template" && node.tag)
    );
  });
}
