// A variable that the caller may have exported gives its new values to programs, as it does in bash.

import { assign, binary, orEmpty, reference, runtime, statement } from "../tree/build.js";
import { bindingOf, expressionOf, targetsIn } from "../tree/match.js";
import type { Binding, Expression, Module, Statement } from "../tree/nodes.js";
import { rewrite, rewriteStatements } from "../tree/walk.js";

export function passOn(module: Module, names: ReadonlyMap<Binding | undefined, string>): void {
  const valueIn = (binding: Binding): Expression =>
    binding.mayBeUnset ? orEmpty(reference(binding)) : reference(binding);
  const updates = (target: Expression): Statement[] =>
    targetsIn(target).flatMap((binding) => {
      const name = names.get(binding);
      return name === undefined ? [] : statement(runtime("passOn", name, valueIn(binding)));
    });
  rewrite(module, (node) => {
    const name = node.kind === "assign" ? names.get(bindingOf(node.target)) : undefined;
    if (node.kind !== "assign" || name === undefined) return undefined;
    const { target, operator, value } = node;
    // `unset` takes it out of the environment by itself.
    if (value.kind === "literal" && value.value === undefined) return undefined;
    return assign(
      target,
      runtime("passOn", name, operator === "=" ? value : binary(target, operator.slice(0, -1), value)),
    );
  });
  rewriteStatements(module, (each) => {
    if (each.kind === "forOf") each.body.unshift(...updates(each.target));
    const value = expressionOf(each);
    return value?.kind === "assign" && value.target.kind === "array" ? [each, ...updates(value.target)] : undefined;
  });
}
