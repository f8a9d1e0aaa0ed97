// A variable becomes a boolean or a number, where all that is ever assigned to it is one. It is a `number` if it only
// counts, so that it cannot pass 2^53, and else a `bigint`.

import { convert, literal } from "../tree/build.js";
import { argumentOf, bindingOf, callOf, isLiteral, stringOf, targetsIn, typeOf } from "../tree/match.js";
import type { Binding, Expression, Module, TreeNode, Type } from "../tree/nodes.js";
import { rewrite, walk } from "../tree/walk.js";

const isInteger = (value: Expression): boolean =>
  /^(?:0|-?[1-9]\d{0,14})$/.test(stringOf(value) ?? "") ||
  /^(?:number|bigint)$/.test(typeOf(argumentOf(value, "String") ?? literal("")) ?? "");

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
      values.set(binding, [...(values.get(binding) ?? []), node.value]);
    else for (const target of targetsIn(node.target)) others.add(target);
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

export const typedVariables = (module: Module): void => giveTypes(module, false);

/** `areSmall` says that every integer may be taken for a `number`. */
export function giveTypes(module: Module, areSmall: boolean): void {
  const assigned = assignedValues(module);
  const counted = new Set<Binding | undefined>();
  walk(module, (node) => {
    for (const operand of callOf(node, "int", "Number", "toInteger", "statusFrom", "testStatus")?.args ?? [])
      counted.add(bindingOf(operand));
  });
  // Digits that nothing counts or compares, such as those of a port, stay text.
  const integers = [...assigned].filter(
    ([binding, values]) =>
      values.every(isInteger) && (counted.has(binding) || values.some((value) => callOf(value, "String"))),
  );
  const counters = new Set(integers.map(([binding]) => binding));
  for (let size = -1, round = 0; !areSmall && size !== counters.size; round++) {
    size = counters.size;
    for (const [binding, values] of integers)
      if (round > 20 || !values.every((value) => isSmall(value, counters))) counters.delete(binding);
  }
  const types = new Map<Binding | undefined, Type>(
    integers.map(([binding]) => [binding, counters.has(binding) ? "number" : "bigint"]),
  );
  for (const [binding, values] of assigned)
    if (values.every((value) => /^(?:true|false)$/.test(stringOf(value) ?? ""))) types.set(binding, "boolean");
  // `reexport` takes a value of any type.
  const getters = new Set<TreeNode>();
  walk(module, (node) => {
    const type = node.kind === "assign" && types.get(bindingOf(node.target));
    if (type) node.value = converted(node.value, type);
    if (callOf(node, "reexport")) walk(node, (inner) => getters.add(inner));
  });
  for (const [binding, type] of types) if (binding) binding.type = type;
  rewrite(module, (node, parent) => {
    const type = types.get(
      node.kind === "declare" ? node.binding : bindingOf(node.kind === "assign" ? node.target : node),
    );
    if (!type || (parent.kind === "assign" && parent.target === node)) return undefined;
    if (node.kind === "declare")
      return isLiteral(node.value, undefined) ? undefined : { ...node, value: converted(literal("0"), type) };
    const takesAny =
      node.kind === "reference" ? getters.has(parent) : parent.kind === "expression" || parent.kind === "for";
    return takesAny ? undefined : convert("String", node as Expression);
  });
}
