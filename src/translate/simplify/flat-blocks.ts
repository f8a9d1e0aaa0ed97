// An `else` after a branch that never ends is not needed. Options and exports in a row become one call.

import { not, runtime, statement } from "../tree/build.js";
import { argumentOf, callOf, expressionOf, isCode, isLiteral, neverEnds, typeOf } from "../tree/match.js";
import type { Expression, Module, Statement, TreeNode } from "../tree/nodes.js";
import { rewriteBlocks } from "../tree/walk.js";

/** `if (test) return true; return false`. */
function asResult(each: Statement): Expression | undefined {
  const [yes, no] =
    each.kind === "if" && each.body.length === 1 && each.otherwise.length === 1
      ? [each.body[0], each.otherwise[0]]
      : [];
  if (each.kind !== "if" || yes?.kind !== "return" || no?.kind !== "return" || typeOf(each.test) !== "boolean")
    return undefined;
  return isLiteral(yes.value, true) && isLiteral(no.value, false)
    ? each.test
    : isLiteral(yes.value, false) && isLiteral(no.value, true)
      ? not(each.test)
      : undefined;
}

function flatten(block: readonly Statement[], owner: TreeNode): Statement[] {
  const isElseIf =
    owner.kind === "if" && owner.otherwise === block && block.length === 1 && !neverEnds(owner.body, true);
  const flat: Statement[] = [];
  for (const each of block) {
    const [options, earlier] = [each, flat.at(-1)].map((one) => argumentOf(expressionOf(one), "setOptions"));
    const [names, earlierNames] = [each, flat.at(-1)].map((one) => callOf(expressionOf(one), "exportVariables"));
    const result = asResult(each);
    const status = argumentOf(expressionOf(flat.at(-1)), "setStatus");
    if (result) flat.push({ kind: "return", value: result });
    else if (status && callOf(argumentOf(expressionOf(each), "exit"), "lastStatus") && typeOf(status) === "number")
      flat.splice(-1, 1, statement(runtime("exit", status)));
    else if (options?.kind === "object" && earlier?.kind === "object")
      earlier.entries = [...new Map([...earlier.entries, ...options.entries])];
    else if (names && earlierNames) earlierNames.args.push(...names.args);
    else if (each.kind === "if" && !isElseIf && each.otherwise.some(isCode) && neverEnds(each.body, true))
      flat.push({ ...each, otherwise: [] }, ...each.otherwise);
    else flat.push(each);
  }
  return flat;
}

export function flatBlocks(module: Module): void {
  rewriteBlocks(module, flatten);
}
