// An `else` after a branch that never ends is not needed. Options that are set in a row are set at once.

import { not } from "../tree/build.js";
import { argumentOf, expressionOf, isCode, isLiteral, neverEnds, typeOf } from "../tree/match.js";
import type { Expression, Module, Statement } from "../tree/nodes.js";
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

function flatten(block: readonly Statement[]): Statement[] {
  const flat: Statement[] = [];
  for (const each of block) {
    const [options, earlier] = [each, flat.at(-1)].map((one) => argumentOf(expressionOf(one), "setOptions"));
    const result = asResult(each);
    if (result) flat.push({ kind: "return", value: result });
    else if (options?.kind === "object" && earlier?.kind === "object")
      earlier.entries = [...new Map([...earlier.entries, ...options.entries])];
    else if (each.kind === "if" && each.otherwise.some(isCode) && neverEnds(each.body, true))
      flat.push({ ...each, otherwise: [] }, ...each.otherwise);
    else flat.push(each);
  }
  return flat;
}

export function flatBlocks(module: Module): void {
  rewriteBlocks(module, flatten);
}
