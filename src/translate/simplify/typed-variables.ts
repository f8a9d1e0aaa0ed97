// A variable becomes a boolean or a number, where all that is ever assigned to it is one. It is a `number` if it only
// counts, so that it cannot pass 2^53, and else a `bigint`.

import { convert, literal } from "../tree/build.js";
import { argumentOf, bindingOf, callOf, isLiteral, stringOf, typeOf } from "../tree/match.js";
import type { Binding, Expression, Module, Type } from "../tree/nodes.js";
import { rewrite, walk } from "../tree/walk.js";

const isInteger = (value: Expression): boolean =>
  /^(?:0|-?[1-9]\d{0,17})$/.test(stringOf(value) ?? "") ||
  /^(?:number|bigint)$/.test(typeOf(argumentOf(value, "String") ?? value) ?? "");

function isSmall(value: Expression, counters: ReadonlySet<Binding>): boolean {
  const inner = argumentOf(value, "String", "int", "wrap");
  if (inner) return isSmall(inner, counters);
  if (value.kind === "literal") return Math.abs(Number(value.value)) < 2 ** 31;
  if (value.kind === "binary")
    return (
      /^[-+]$/.test(value.operator) &&
      value.right.kind === "literal" &&
      isSmall(value.left, counters) &&
      isSmall(value.right, counters)
    );
  return value.kind === "reference" ? counters.has(value.binding) : typeOf(value) === "number";
}

/** What is assigned to each variable that gets its values by `=` alone, and is never read before that. */
function assignedValues(module: Module): Map<Binding, Expression[]> {
  const values = new Map<Binding, Expression[]>();
  const others = new Set<Binding | undefined>();
  walk(module, (node) => {
    if (node.kind !== "assign" && node.kind !== "forOf") return;
    const binding = bindingOf(node.target);
    if (binding && node.kind === "assign" && node.operator === "=")
      values
        .set(binding, values.get(binding) ?? [])
        .get(binding)
        ?.push(node.value);
    else
      for (const target of node.target.kind === "array" ? node.target.items : [node.target])
        others.add(bindingOf(target));
  });
  return new Map(
    [...values].filter(
      ([binding]) =>
        binding.role === "variable" && binding.type === "string" && !binding.initial && !others.has(binding),
    ),
  );
}

function converted(value: Expression, type: Type): Expression {
  const text = stringOf(value);
  if (text !== undefined)
    return literal(type === "boolean" ? text === "true" : type === "number" ? Number(text) : BigInt(text));
  const inner = argumentOf(value, "String") as Expression;
  return typeOf(inner) === type ? inner : convert(type === "number" ? "Number" : "BigInt", inner);
}

export function typedVariables(module: Module): void {
  const assigned = assignedValues(module);
  const integers = [...assigned].filter(([, values]) =>
    values.every((value) => isInteger(value) && (stringOf(value) !== undefined || callOf(value, "String"))),
  );
  const counters = new Set(integers.map(([binding]) => binding));
  for (let size = -1, round = 0; size !== counters.size; round++) {
    size = counters.size;
    for (const [binding, values] of integers)
      if (round > 20 || !values.every((value) => isSmall(value, counters))) counters.delete(binding);
  }
  const types = new Map<Binding | undefined, Type>(
    integers.map(([binding]) => [binding, counters.has(binding) ? "number" : "bigint"]),
  );
  for (const [binding, values] of assigned)
    if (values.every((value) => /^(?:true|false)$/.test(stringOf(value) ?? ""))) types.set(binding, "boolean");
  const written = new Map<object, Expression>();
  walk(
    module,
    (node) =>
      void (
        node.kind === "assign" &&
        types.has(bindingOf(node.target)) &&
        written.set(node, converted(node.value, types.get(bindingOf(node.target)) as Type))
      ),
  );
  for (const [node, value] of written) Object.assign(node, { value });
  for (const [binding, type] of types) if (binding) binding.type = type;
  rewrite(module, (node, parent) => {
    const type = types.get(
      node.kind === "declare" ? node.binding : bindingOf(node.kind === "assign" ? node.target : node),
    );
    if (!type || (parent.kind === "assign" && parent.target === node)) return undefined;
    if (node.kind === "declare")
      return isLiteral(node.value, undefined) ? undefined : { ...node, value: converted(literal("0"), type) };
    // `reexport` takes a value of any type.
    const isGetter = parent.kind === "return" && node.kind === "reference";
    return isGetter ? undefined : convert("String", node as Expression);
  });
}
