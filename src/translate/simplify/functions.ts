// What the rewrites of functions have in common.

import type { Facts } from "../analyse/index.js";
import type { Binding, Call, FunctionDeclaration, Module } from "../tree/nodes.js";
import { walk } from "../tree/walk.js";

export interface OwnFunction {
  readonly declaration: FunctionDeclaration;
  readonly calls: Call[];
  /** Something other than these calls may call it, so its signature is not ours to change. */
  isOpen: boolean;
}

/** The functions of the script, with their direct calls. Each comes after those that it calls. */
export function functionsOf(module: Module, { graph }: Facts): Map<Binding, OwnFunction> {
  const all: FunctionDeclaration[] = [];
  walk(module, (node) => void (node.kind === "function" && all.push(node)));
  const order = new Map<unknown, number>(graph.units.map((unit, index) => [unit, index]));
  const functions = new Map<Binding, OwnFunction>();
  for (const declaration of all.sort((a, b) => (order.get(a.about) ?? order.size) - (order.get(b.about) ?? order.size)))
    functions.set(declaration.binding, {
      declaration,
      calls: [],
      isOpen: !declaration.about || Boolean(declaration.about.library),
    });
  walk(module, (node, parent) => {
    const own = node.kind === "reference" ? functions.get(node.binding) : undefined;
    if (own && parent.kind === "call" && parent.callee === node) own.calls.push(parent);
    else if (own) own.isOpen = true;
  });
  return functions;
}
