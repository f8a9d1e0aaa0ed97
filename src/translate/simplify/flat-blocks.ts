// An `else` after a branch that never ends is not needed. Options and exports in a row become one call.

import { runtime, statement } from "../tree/build.js";
import { argumentOf, callOf, expressionOf, isCode, neverEnds, typeOf } from "../tree/match.js";
import type { Module, Statement, TreeNode } from "../tree/nodes.js";
import { rewriteBlocks } from "../tree/walk.js";

function flatten(block: readonly Statement[], owner: TreeNode): Statement[] {
  const isElseIf =
    owner.kind === "if" && owner.otherwise === block && block.length === 1 && !neverEnds(owner.body, true);
  const flat: Statement[] = [];
  for (const each of block) {
    const [options, earlier] = [each, flat.at(-1)].map((one) => argumentOf(expressionOf(one), "setOptions"));
    const [names, earlierNames] = [each, flat.at(-1)].map((one) => callOf(expressionOf(one), "exportVariables"));
    const status = argumentOf(expressionOf(flat.at(-1)), "setStatus");
    if (status && callOf(argumentOf(expressionOf(each), "exit"), "lastStatus") && typeOf(status) === "number")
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
