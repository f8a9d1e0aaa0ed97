// A loop needs no `checkSignals()` where each round runs a command anyway, or where nothing else could be waiting.

import type { Facts } from "../analyse/index.js";
import { CHECKED_COMMANDS, callOf, expressionOf, isCode, isLiteral, resultOf, withoutAwait } from "../tree/match.js";
import type { Expression, Module, Statement } from "../tree/nodes.js";
import { contains, rewriteStatements } from "../tree/walk.js";

function waits(node: Expression | undefined): boolean {
  const value = withoutAwait(node?.kind === "assign" ? node.value : node?.kind === "unary" ? node.operand : node);
  const [asked] = callOf(value, "succeeds")?.args ?? [];
  return asked
    ? asked.kind === "shell" || waits(resultOf(asked))
    : callOf(value, ...CHECKED_COMMANDS, "capture", "captureChecked", "readLine") !== undefined;
}

export function quickLoops(module: Module, facts: Facts): void {
  rewriteStatements(module, (each): Statement[] | undefined => {
    if (each.kind !== "while" && each.kind !== "for") return undefined;
    const body = each.body.filter((inner) => !callOf(withoutAwait(expressionOf(inner)), "checkSignals"));
    const jump = body.findIndex((inner) => contains(inner, ({ kind }) => kind === "continue"));
    const runsCommand =
      waits(each.test) ||
      body
        .slice(0, jump < 0 ? undefined : jump)
        .some((inner) => isCode(inner) && waits(inner.kind === "if" ? inner.test : expressionOf(inner)));
    // An endless loop has to hear that its reader has left.
    const isEndless =
      (!each.test || isLiteral(each.test, true)) &&
      !contains(body, (node) => node.kind === "break" || node.kind === "return");
    return runsCommand || !(isEndless || facts.mayStarveOthers(each.about)) ? [{ ...each, body }] : undefined;
  });
}
