// Arithmetic that changes a variable. It is written as text here, and `counters` makes numbers of what it can.

import type { Calculation, Formula } from "../ir/words.js";
import { assign, binary, convert, literal, statement } from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { assertion } from "./conditions.js";
import type { Context } from "./context.js";
import { obstacle } from "./context.js";
import { targetOf } from "./homes.js";
import { calculate } from "./values.js";

/** `name++` and `name += value` as the assignment of a number. */
export function change(context: Context, formula: Formula): Expression | undefined {
  if (formula.kind !== "update" && formula.kind !== "assign") return undefined;
  const { target: left } = formula;
  const [operator, right]: [string, Formula] =
    formula.kind === "update"
      ? [formula.step > 0n ? "+" : "-", { kind: "number", value: 1n }]
      : [formula.operator, formula.value];
  const target = left.subscript ? obstacle(context, "setting one element") : targetOf(context, left.use);
  if (target.kind === "reference" && target.binding.type !== "string") obstacle(context, "arithmetic on an array");
  const value = calculate(context, operator ? { kind: "binary", operator, left, right } : right);
  return assign(target, value.kind === "literal" ? literal(String(value.value)) : convert("String", value));
}

/** `(( ))` that changes a variable. It fails if its value is 0, which for `name++` is the old one. */
export function calculation(context: Context, given: Calculation): Statement[] | undefined {
  const formula = given.kind === "formula" ? given.formula : undefined;
  const changed = formula && change(context, formula);
  if (changed?.kind !== "assign") return undefined;
  const failing = formula?.kind === "update" && !formula.isPrefix ? formula.step : 0n;
  return [statement(changed), ...assertion(context, binary(changed.target, "!==", literal(String(failing))))];
}
