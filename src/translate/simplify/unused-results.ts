// A function returns nothing where no caller uses its status, or where that is always 0.

import type { Facts } from "../analyse/index.js";
import { returning, statement } from "../tree/build.js";
import { isCode, isLiteral, isPure, withoutAwait } from "../tree/match.js";
import type { Call, Module, Statement, TreeNode } from "../tree/nodes.js";
import { contains, walk } from "../tree/walk.js";
import { functionsOf } from "./functions.js";

/** Changes the returns of one function, and leaves out those at its end that give nothing. */
function mapReturns(
  block: readonly Statement[],
  change: (each: Statement & { kind: "return" }) => Statement[],
  isEnd: boolean,
): Statement[] {
  const last = block.findLastIndex(isCode);
  return block.flatMap((each, index): Statement[] => {
    const endsHere = isEnd && index === last;
    if (each.kind === "return")
      return change(each).filter((result) => !(endsHere && result.kind === "return" && !result.value));
    if (each.kind === "switch") for (const arm of each.cases) arm.body = mapReturns(arm.body, change, endsHere);
    if (each.kind === "function" || !("body" in each)) return [each];
    const staysEnd = endsHere && (each.kind === "if" || each.kind === "try");
    each.body = mapReturns(each.body, change, staysEnd);
    if (each.kind === "if") each.otherwise = mapReturns(each.otherwise, change, staysEnd);
    return [each];
  });
}

export function unusedResults(module: Module, facts: Facts): void {
  const functions = functionsOf(module, facts);
  const ignored = new Set<TreeNode | undefined>();
  walk(module, (node) => void (node.kind === "expression" && ignored.add(withoutAwait(node.value))));
  for (const { declaration, calls, isOpen } of [...functions.values()].reverse()) {
    if (isOpen || calls.length === 0 || !calls.every((call: Call) => ignored.has(call))) continue;
    const drop = ({ value }: Statement & { kind: "return" }): Statement[] => {
      ignored.add(withoutAwait(value));
      return [...(value && !isPure(value) ? [statement(value)] : []), returning()];
    };
    declaration.body = mapReturns(declaration.body, drop, true);
  }
  walk(module, (node) => {
    if (node.kind !== "function" && (node.kind !== "arrow" || node.bindings.length > 0)) return;
    const isAlwaysZero = !contains(
      node.body,
      (inner) => inner.kind === "return" && inner.value && !isLiteral(inner.value, 0),
      false,
    );
    if (isAlwaysZero) node.body = mapReturns(node.body, () => [returning()], true);
  });
}
