// The short ways to write an assignment to a number.

import { assign } from "./build.js";
import { isLiteral, isSame, typeOf } from "./match.js";
import type { Expression, TreeNode } from "./nodes.js";

/** `n += 2`, if the node is `n = n + 2`. */
export function asCompound(node: TreeNode): Expression | undefined {
  if (node.kind !== "assign" || node.operator !== "=" || typeOf(node.target) !== "number") return undefined;
  const { target, value } = node;
  return value.kind === "binary" && /^[-+]$/.test(value.operator) && isSame(value.left, target)
    ? assign(target, value.right, `${value.operator}=`)
    : undefined;
}

/** `n++`, if the node is `n += 1`. The two have different values, so nothing may read that. */
export function asUpdate(node: Expression): Expression | undefined {
  if (node.kind !== "assign" || !/^[-+]=$/.test(node.operator) || !isLiteral(node.value, 1)) return undefined;
  return typeOf(node.target) === "number"
    ? { kind: "update", operator: node.operator === "+=" ? "++" : "--", target: node.target }
    : undefined;
}
