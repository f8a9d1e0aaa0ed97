// A function that waits for nothing is called without `await`.

import type { Facts } from "../analyse/index.js";
import type { Module } from "../tree/nodes.js";
import { awaits, rewrite } from "../tree/walk.js";
import type { OwnFunction } from "./functions.js";
import { calleeOf, functionsOf } from "./functions.js";

export function syncFunctions(module: Module, facts: Facts): void {
  const functions = functionsOf(module);
  const order = new Map<unknown, number>(facts.graph.units.map((unit, index) => [unit, index]));
  const rank = ({ declaration }: OwnFunction): number => order.get(declaration.about) ?? order.size;
  const immediate = new Set<OwnFunction | undefined>();
  const dropAwaits = (root: object): void =>
    rewrite(root, (node) =>
      node.kind === "await" && immediate.has(calleeOf(node, functions)) ? node.value : undefined,
    );
  for (const own of [...functions.values()].sort((a, b) => rank(a) - rank(b))) {
    dropAwaits(own.declaration);
    if (!awaits(own.declaration.body)) immediate.add(own);
  }
  dropAwaits(module);
}
