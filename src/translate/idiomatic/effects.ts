// What written code may do, also through the functions that it calls.

import { callOf, isLiteral, isThrowing } from "../tree/match.js";
import type { Binding, Expression, Statement, TreeNode } from "../tree/nodes.js";
import { walk } from "../tree/walk.js";
import type { Context } from "./context.js";

function bodyOf({ output }: Context, binding: Binding): Statement[] {
  return [...output.functions.values()].flatMap((each) =>
    each !== "begun" && each.declaration.binding === binding ? each.declaration.body : [],
  );
}

/** A subshell from which neither a change nor a failure gets out. */
const isSealed = (node: TreeNode): boolean => callOf(node, "subshellStatus", "subshellOutput")?.args.length === 1;

function reaches(
  context: Context,
  code: object,
  test: (node: TreeNode) => unknown,
  seen = new Set<Binding>(),
): boolean {
  let isFound = false;
  walk([code], (node) => {
    isFound ||= Boolean(test(node));
    if (node.kind === "reference" && node.binding.role === "function" && !seen.has(node.binding))
      isFound ||= reaches(context, bodyOf(context, node.binding), test, seen.add(node.binding));
    return !isFound && !isSealed(node);
  });
  return isFound;
}

const isVariable = (node: Expression): boolean =>
  node.kind === "member" && node.object.kind === "member" && node.object.name === "env";

/** Whether it may call `fail` or `exit`. */
export const mayGiveUp = (context: Context, code: object): boolean =>
  reaches(
    context,
    code,
    (node) => isThrowing(node) || (node.kind === "import" && /^(?:read|source)Settings$/.test(node.name)),
  );

/** Whether it has to be told that it is a subshell: it changes the process, or may exit with 0. */
export const needsSubshell = (context: Context, code: object): boolean =>
  reaches(context, code, (node) => {
    if (isThrowing(node))
      return node.args.some((code) => isLiteral(code, 0) || /^(?:reference|member|call|binary)$/.test(code.kind));
    if (node.kind === "assign") return isVariable(node.target) || context.output.variables.isPassedOn(node.target);
    if (node.kind === "unary") return node.operator === "delete";
    return node.kind === "import" && /^(?:chdir|pushDir|popDir|readSettings|sourceSettings)$/.test(node.name);
  });

/** A template's values are all worked out before it starts, so those of a later step may not rest on an earlier one. */
export const actsEarly = (context: Context, code: object): boolean =>
  reaches(
    context,
    code,
    (node) =>
      node.kind === "await" ||
      (node.kind === "assign" && node.operator !== "=") ||
      (node.kind === "external" && /^(?:pipewright|node:fs)$/.test(node.from)) ||
      (node.kind === "import" && /^(?:exists|isFile|isDirectory|test|expandPattern)$/.test(node.name)) ||
      (node.kind === "member" && node.name === "cwd"),
  );
