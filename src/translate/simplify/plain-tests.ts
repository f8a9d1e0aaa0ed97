// `[ … ]` becomes an expression, where its number of words and its operator are known.

import { comparison, sureTest } from "../idioms/tests.js";
import { runtime, statusFor } from "../tree/build.js";
import { argumentOf, calleeName, callOf, isLiteral } from "../tree/match.js";
import type { Expression, Module, TreeNode } from "../tree/nodes.js";
import { contains, rewrite } from "../tree/walk.js";

function plain(node: TreeNode): Expression | undefined {
  if (node.kind === "binary" && node.operator === "===" && isLiteral(node.right, 0)) {
    const status = argumentOf(node.left, "setStatus") ?? node.left;
    const isSet = status !== node.left;
    if (status.kind === "conditional" && isLiteral(status.yes, 0) && isLiteral(status.no, 1))
      return isSet ? runtime("tested", status.test) : status.test;
    const asked = !isSet && callOf(status, "testStatus", "regexStatus");
    const test = asked && runtime(calleeName(asked) === "testStatus" ? "test" : "matchesRegex", ...asked.args);
    return test ? (plain(test) ?? test) : undefined;
  }
  const { args } = callOf(node, "test", "testStatus") ?? {};
  if (
    !args ||
    args.some(({ kind }) => kind === "spread") ||
    contains(args, (inner) => callOf(inner, "inputFrom", "outputTo"))
  )
    return undefined;
  const test = sureTest(args);
  return calleeName(node) === "test" ? (test ?? comparison(args)) : test && statusFor(test);
}

export function plainTests(module: Module): void {
  rewrite(module, plain);
}
