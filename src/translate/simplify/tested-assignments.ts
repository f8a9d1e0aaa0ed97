// `x=$(…) || …` becomes an assignment and then a test of its status, where nothing in the substitution depends on being
// in a condition.
import type { Facts } from "../analyse/index.js";
import { binary, literal, runtime } from "../tree/build.js";
import { argumentOf, callOf, expressionOf, withoutAwait } from "../tree/match.js";
import type { Module } from "../tree/nodes.js";
import { rewriteStatements } from "../tree/walk.js";

export function testedAssignments(module: Module, facts: Facts): void {
  rewriteStatements(module, (each) => {
    if (each.kind !== "if") return undefined;
    const negated = each.test.kind === "unary" && each.test.operator === "!" ? each.test.operand : undefined;
    const block = argumentOf(withoutAwait(negated ?? each.test), "succeeds");
    const [first, last, more] = block?.kind === "arrow" ? block.body : [];
    const assignment = expressionOf(first);
    if (!first || assignment?.kind !== "assign" || last?.kind !== "return" || !callOf(last.value, "lastStatus") || more)
      return undefined;
    const capture = callOf(withoutAwait(assignment.value), "capture", "captureChecked");
    const isApart = capture?.args[0]?.kind === "shell" || !facts.checksFailures;
    if (!capture || !isApart) return undefined;
    capture.callee = { kind: "import", name: "capture" };
    return [first, { ...each, test: binary(runtime("lastStatus"), negated ? "!==" : "===", literal(0)) }];
  });
}
