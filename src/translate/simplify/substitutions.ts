// What the rewrites of `$( )` have in common.

import type { Facts } from "../analyse/index.js";
import { runtime, statement } from "../tree/build.js";
import { argumentOf, bindingOf, callOf, expressionOf, withoutAwait } from "../tree/match.js";
import type { Expression, Module, Statement, TreeNode } from "../tree/nodes.js";
import { contains, rewriteBlocks, walk } from "../tree/walk.js";

/** Whether a statement applies `set -e` to the status of the substitution before it. */
export const isCheck = (each: Statement | undefined): boolean =>
  callOf(argumentOf(withoutAwait(expressionOf(each)), "checkStatus"), "lastStatus") !== undefined;

/** The substitutions of a statement, in their order. `others` are nodes that have taken the place of one. */
export function substitutionsIn(each: Statement | undefined, others?: ReadonlySet<TreeNode>): TreeNode[] {
  const found: TreeNode[] = [];
  walk([each?.kind === "expression" ? each : undefined], (node) => {
    const isOne = others?.has(node) || callOf(node, "capture") !== undefined;
    if (isOne) found.push(node);
    return !isOne && node.kind !== "arrow";
  });
  return found;
}

/** An assignment has the status of its last substitution. Those in `made` have become code that cannot fail. */
export function settleAssignments(module: Module, made: ReadonlySet<TreeNode>): void {
  if (made.size === 0) return;
  rewriteBlocks(module, (block) =>
    block.map((each, index) => {
      if (!isCheck(each)) return each;
      let last: TreeNode | undefined;
      for (let at = index - 1; !last && block[at]?.kind === "expression"; at--)
        last = substitutionsIn(block[at], made).at(-1);
      return last && made.has(last) ? statement(runtime("succeed")) : each;
    }),
  );
}

/** The nodes whose status may be read before the next command, so that a substitution among them has to stay one. */
export function besideStatus(module: Module, facts: Facts): Set<TreeNode> {
  const found = new Set<TreeNode>();
  const readsStatus = (node: TreeNode): boolean => {
    const action = node.kind === "call" ? node.about?.command?.action : undefined;
    return (
      callOf(node, "lastStatus") !== undefined || (action !== undefined && facts.effects.actionReadsStatus(action))
    );
  };
  walk(module, (node) => {
    const head =
      node.kind === "forOf"
        ? node.items
        : node.kind === "if" || node.kind === "while"
          ? node.test
          : node.kind === "expression" || node.kind === "declare" || node.kind === "return"
            ? node.value
            : undefined;
    const isRead =
      node.kind === "forOf"
        ? facts.effects.readsStatus(node.about.body)
        : node.kind === "declare"
          ? node.binding.hint === "subject" && facts.caseReadsStatus
          : contains(head, readsStatus, false);
    if (isRead) walk([head], (inner) => found.add(inner) && inner.kind !== "arrow");
  });
  return found;
}

/** bash assigns first and fails then. Gives whether a trap could tell that from the other order. */
export function trapSeesOrder(target: Expression, facts: Facts): boolean {
  const symbol = target.kind === "variable" ? facts.symbols.of(target.about) : bindingOf(target)?.symbol;
  return facts.checksFailures && symbol !== undefined && facts.isSeenByTraps(symbol);
}
