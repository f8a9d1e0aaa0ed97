// A function that waits for nothing is called without `await`.

import type { Facts } from "../analyse/index.js";
import { calledBinding } from "../tree/match.js";
import type { Binding, Module } from "../tree/nodes.js";
import { awaits, rewrite } from "../tree/walk.js";
import { functionsOf } from "./functions.js";

export function syncFunctions(module: Module, facts: Facts): void {
  const functions = functionsOf(module, facts);
  const immediate = new Set<Binding | undefined>();
  const dropAwaits = (root: object): void =>
    rewrite(root, (node) =>
      node.kind === "await" && immediate.has(calledBinding(node.value)) ? node.value : undefined,
    );
  for (const own of functions.values()) {
    dropAwaits(own.declaration);
    if (!awaits(own.declaration.body)) immediate.add(own.declaration.binding);
  }
  dropAwaits(module);
}
