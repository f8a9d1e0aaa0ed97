// A variable that only ever holds an integer, and is counted or compared as one, becomes a number.

import { match, P } from "ts-pattern";
import { assign, binary, convert, literal } from "../tree/build.js";
import { argumentOf, bindingOf, isLiteral, stringOf, targetsIn, typeOf } from "../tree/match.js";
import type { Binding, Expression, Module, TreeNode } from "../tree/nodes.js";
import { asCompound, asUpdate } from "../tree/shorthand.js";
import { rewrite, walk } from "../tree/walk.js";

function isNumber(node: Expression): boolean {
  return (
    match(node)
      .with({ kind: "binary", operator: P.union("+", "-", "*", "/", "%", "??") }, ({ left, right }) =>
        [left, right].every(isNumber),
      )
      .with({ kind: "unary", operator: "-" }, () => true)
      .with({ kind: "call", callee: P.union({ name: "Number" }, { object: { name: "Math" } }) }, () => true)
      // That of the process may be text.
      .with({ kind: "member", name: "exitCode" }, ({ object }) => object.kind !== "global")
      .otherwise(() => typeOf(node) === "number")
  );
}

/** The number that a text is written from. */
function numberIn(text: Expression): Expression | undefined {
  const [digits, converted] = [stringOf(text), argumentOf(text, "String")];
  if (digits !== undefined) return /^(?:0|-?[1-9]\d{0,14})$/.test(digits) ? literal(Number(digits)) : undefined;
  return converted && isNumber(converted) ? converted : undefined;
}

function countersIn(module: Module): Binding[] {
  const [declared, counted, refused] = [new Set<Binding>(), new Set<Binding | undefined>(), new Set<Binding>()];
  walk(module, (node) => {
    const operand = node.kind === "call" ? argumentOf(node, "Number") : undefined;
    if (operand) counted.add(bindingOf(operand));
    if (node.kind === "declare" && (isLiteral(node.value, undefined) || numberIn(node.value)))
      declared.add(node.binding);
    if (node.kind !== "assign" && node.kind !== "forOf") return;
    const isCount = node.kind === "assign" && node.operator === "=" && bindingOf(node.target) && numberIn(node.value);
    if (!isCount) for (const binding of targetsIn(node.target)) refused.add(binding);
  });
  return [...declared].filter(
    (each) => each.type === "string" && !each.mayBeUnset && counted.has(each) && !refused.has(each),
  );
}

/** `n = n + 1` is `n++`. Nothing reads the value of such an assignment. */
function shortened(target: Expression, value: Expression): Expression {
  const whole = assign(target, value);
  const compound = asCompound(whole) ?? whole;
  return asUpdate(compound) ?? compound;
}

export function counters(module: Module): void {
  const found = new Set<Binding | undefined>(countersIn(module));
  for (const binding of found) (binding as Binding).type = "number";
  const counterIn = (text: Expression | undefined): Expression | undefined => {
    const inner = argumentOf(text, "String");
    return inner && found.has(bindingOf(inner)) ? inner : undefined;
  };
  const retyped = (node: TreeNode, parent: TreeNode): TreeNode | undefined => {
    if (node.kind === "reference" && found.has(node.binding)) {
      const takesNumber =
        /^(?:template|tagged)$/.test(parent.kind) || (parent.kind === "assign" && parent.target === node);
      return takesNumber ? undefined : convert("String", node);
    }
    if (node.kind === "call") return counterIn(argumentOf(node, "Number"));
    if (node.kind === "declare" && found.has(node.binding))
      return { ...node, value: numberIn(node.value) ?? node.value };
    if (node.kind === "assign" && found.has(bindingOf(node.target)))
      return shortened(node.target, numberIn(node.value) as Expression);
    if (node.kind !== "binary" || !/^[=!]==$/.test(node.operator)) return undefined;
    const [left, right] = [counterIn(node.left), numberIn(node.right)];
    return left && right?.kind === "literal" ? binary(left, node.operator, right) : undefined;
  };
  rewrite(module, retyped);
}
