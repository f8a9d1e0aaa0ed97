// What the rewrites of `$( )` have in common.

import { runtime, statement } from "../tree/build.js";
import { argumentOf, callOf, valueOf, withoutAwait } from "../tree/match.js";
import type { Module, Statement, TreeNode } from "../tree/nodes.js";
import { rewriteBlocks, walk } from "../tree/walk.js";

/** Whether a statement applies `set -e` to the status of the substitution before it. */
export const isCheck = (each: Statement | undefined): boolean =>
  callOf(argumentOf(withoutAwait(valueOf(each)), "checkStatus"), "lastStatus") !== undefined;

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
