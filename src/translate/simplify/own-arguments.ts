// `params()` becomes `args`, where only the code of one function, or of the script, can reach its parameters.

import type { Facts } from "../analyse/index.js";
import type { Unit } from "../ir/commands.js";
import { declare, global, literal, member, method, reference, withStart } from "../tree/build.js";
import type { Module } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { rewrite } from "../tree/walk.js";

export function ownArguments(module: Module, facts: Facts): void {
  const bindings = new Map<Unit, Binding>();
  rewrite(module, (node) => {
    if (node.kind === "function" && node.about && bindings.has(node.about))
      return { ...node, bindings: [bindings.get(node.about) as Binding], hasRest: true };
    if (node.kind !== "params" || facts.keepsArgs(node.about)) return undefined;
    const binding = bindings.get(node.about) ?? new Binding("args", "temporary", "array");
    bindings.set(node.about, binding);
    return reference(binding);
  });
  const ofScript = bindings.get(facts.program.main);
  if (ofScript)
    module.body = withStart(module.body, [
      declare(ofScript, method(member(global("process"), "argv"), "slice", literal(2))),
    ]);
}
