// What the rewrites of functions have in common.

import { calledBinding } from "../tree/match.js";
import type { Binding, Call, FunctionDeclaration, Module, TreeNode } from "../tree/nodes.js";
import { walk } from "../tree/walk.js";

export interface OwnFunction {
  readonly declaration: FunctionDeclaration;
  readonly calls: Call[];
  /** Something other than these calls may call it, so its signature is not ours to change. */
  isOpen: boolean;
}

/** The functions of the script, with their direct calls. */
export function functionsOf(module: Module): Map<Binding, OwnFunction> {
  const functions = new Map<Binding, OwnFunction>();
  walk(module, (node) => {
    if (node.kind === "function")
      functions.set(node.binding, {
        declaration: node,
        calls: [],
        isOpen: !node.about || node.about.library !== undefined,
      });
  });
  walk(module, (node, parent) => {
    const own = node.kind === "reference" ? functions.get(node.binding) : undefined;
    if (own && parent.kind === "call" && parent.callee === node) own.calls.push(parent);
    else if (own) own.isOpen = true;
  });
  return functions;
}

/** The function that a node calls directly. */
export function calleeOf(
  node: TreeNode | undefined,
  functions: ReadonlyMap<Binding, OwnFunction>,
): OwnFunction | undefined {
  const binding = calledBinding(node?.kind === "await" ? node.value : node);
  return binding && functions.get(binding);
}
