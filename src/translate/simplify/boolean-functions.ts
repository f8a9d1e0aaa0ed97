// A function that is only ever tested returns a boolean, where no command inside it depends on being in a condition.

import type { Facts } from "../analyse/index.js";
import { awaited, binary, literal, returning, runtime } from "../tree/build.js";
import {
  argumentOf,
  CHECKED_COMMANDS,
  calledBinding,
  callOf,
  isLiteral,
  neverEnds,
  resultOf,
  withoutAwait,
} from "../tree/match.js";
import type { Call, Expression, Module, Statement, TreeNode } from "../tree/nodes.js";
import { contains, isFunction, rewrite, walk } from "../tree/walk.js";
import type { OwnFunction } from "./functions.js";
import { calleeOf, functionsOf } from "./functions.js";

/** Whether a status that is returned means success. */
function asBoolean(status: Expression | undefined): Expression | undefined {
  const value = argumentOf(withoutAwait(status), "checkStatus") ?? status;
  const pipeline = argumentOf(withoutAwait(value), "run");
  if (!value || value.kind === "literal") return literal(!value || value.value === 0);
  if (value.kind === "conditional" && isLiteral(value.yes, 0) && isLiteral(value.no, 1)) return value.test;
  if (callOf(value, "testStatus", "regexStatus")) return binary(value, "===", literal(0));
  return pipeline && awaited(runtime("succeeds", pipeline));
}

const mayFail = (node: TreeNode): boolean =>
  callOf(node, ...CHECKED_COMMANDS, "captureChecked", "redirect", "beginRedirect") !== undefined ||
  calledBinding(node)?.role === "function";

export function booleanFunctions(module: Module, facts: Facts): void {
  const functions = functionsOf(module);
  const testedCall = (node: TreeNode): Call | undefined => {
    const asked = node.kind === "await" ? callOf(node.value, "succeeds") : undefined;
    const call = asked?.about?.isStatusUnused ? withoutAwait(resultOf(asked.args[0])) : undefined;
    return calleeOf(call, functions) && !contains(call, ({ kind }) => kind === "await") ? (call as Call) : undefined;
  };
  const tested = new Set<Call | undefined>();
  walk(module, (node) => void tested.add(testedCall(node)));
  const changed = new Set<OwnFunction | undefined>();
  for (const own of functions.values()) {
    const { declaration, calls } = own;
    const returns: (Statement & { kind: "return" })[] = [];
    let dependsOnCondition = facts.has("inherit_errexit");
    walk(declaration, (node) => {
      if (node.kind === "return") returns.push(node);
      dependsOnCondition ||= mayFail(node);
      return !isFunction(node) && node.kind !== "return";
    });
    const values = returns.map(({ value }) => asBoolean(value));
    if (
      own.isOpen ||
      calls.length === 0 ||
      !calls.every((call) => tested.has(call)) ||
      values.includes(undefined) ||
      (dependsOnCondition && facts.checksFailures)
    )
      continue;
    for (const [index, each] of returns.entries()) each.value = values[index];
    if (!neverEnds(declaration.body)) declaration.body.push(returning(literal(true)));
    declaration.result = "boolean";
    changed.add(own);
  }
  rewrite(module, (node) => {
    const call = testedCall(node);
    return call && changed.has(calleeOf(call, functions)) ? awaited(call) : undefined;
  });
}
