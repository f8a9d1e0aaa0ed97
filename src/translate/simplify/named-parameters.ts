// `...args` becomes named parameters, where the function only reads single ones and every call is known.

import { literal, reference } from "../tree/build.js";
import { argumentOf, bindingOf, expressionOf, isCode, isLiteral, mentions } from "../tree/match.js";
import type { FunctionDeclaration, Module, TreeNode } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { rewrite, walk } from "../tree/walk.js";
import { functionsOf } from "./functions.js";

const MOST_PARAMETERS = 9;

/** `local name=$1` at the start of a function names that parameter, if nothing else reads it. */
function adoptLocals(declaration: FunctionDeclaration): void {
  for (const each of declaration.body.filter(isCode)) {
    if (each.kind === "declare") continue;
    const assignment = expressionOf(each);
    const [local, parameter] =
      assignment?.kind === "assign" && assignment.operator === "="
        ? [bindingOf(assignment.target), bindingOf(assignment.value)]
        : [];
    if (!local?.symbol?.owner) return;
    const others = declaration.body.filter(
      (other) => other !== each && !(other.kind === "declare" && other.binding === local),
    );
    const index = parameter ? declaration.bindings.indexOf(parameter) : -1;
    if (
      !parameter ||
      index < 0 ||
      local.initial ||
      mentions(others, parameter) ||
      mentions(others.slice(0, declaration.body.indexOf(each) - 1), local)
    )
      continue;
    [local.initial, declaration.bindings[index], declaration.body] = [parameter.initial, local, others];
  }
}

export function namedParameters(module: Module): void {
  for (const { declaration, calls, isOpen } of functionsOf(module).values()) {
    const [args] = declaration.bindings;
    if (isOpen || !declaration.hasRest || calls.some((call) => call.args.some(({ kind }) => kind === "spread")))
      continue;
    const indexOf = (node: TreeNode | undefined): number | undefined =>
      node?.kind === "index" && bindingOf(node.object) === args && node.index.kind === "literal"
        ? Number(node.index.value)
        : undefined;
    const orEmpty = (node: TreeNode): number | undefined =>
      node.kind === "binary" && /^(?:\?\?|\|\|)$/.test(node.operator) && isLiteral(node.right, "")
        ? indexOf(node.left)
        : undefined;
    let [count, readsWhole] = [calls.reduce((most, call) => Math.max(most, call.args.length), 0), false];
    const fewest = calls.reduce((least, call) => Math.min(least, call.args.length), calls.length > 0 ? count : 0);
    const askedIfSet = new Set<number>();
    walk(declaration, (node, parent) => {
      const index = indexOf(node);
      readsWhole ||= bindingOf(node) === args;
      if (index === undefined) return true;
      count = Math.max(count, index + 1);
      if (orEmpty(parent) === undefined && !(parent.kind === "binary" && parent.operator === "||"))
        askedIfSet.add(index);
      return false;
    });
    if (readsWhole || count > MOST_PARAMETERS) continue;
    const parameters = Array.from({ length: count }, (_, index) => {
      const binding = new Binding(
        `arg${index + 1}`,
        "temporary",
        index >= fewest && askedIfSet.has(index) ? undefined : "string",
      );
      if (index >= fewest && binding.type) binding.initial = literal("");
      return binding;
    });
    rewrite(declaration, (node) => {
      const own = (inner: TreeNode | undefined): boolean =>
        parameters.includes(bindingOf(inner) as Binding) && bindingOf(inner)?.type === "string";
      if (own(argumentOf(node, "orEmpty"))) return argumentOf(node, "orEmpty");
      if (
        node.kind === "binary" &&
        own(node.left) &&
        (node.operator === "??" || (node.operator === "||" && isLiteral(node.right, "")))
      )
        return node.left;
      const parameter = parameters[indexOf(node) ?? -1];
      return parameter && reference(parameter);
    });
    Object.assign(declaration, { bindings: parameters, hasRest: false });
    adoptLocals(declaration);
  }
}
