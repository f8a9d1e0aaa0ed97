// A loop over an array needs no copy of it, where nothing in the loop can change that array.

import { bindingOf, calledBinding, callOf, mentions } from "../tree/match.js";
import type { Module } from "../tree/nodes.js";
import { contains, walk } from "../tree/walk.js";

export function loopLists(module: Module): void {
  walk(module, (node) => {
    const [only, another] = node.kind === "forOf" && node.items.kind === "array" ? node.items.items : [];
    if (node.kind !== "forOf" || only?.kind !== "spread" || another || callOf(only.value, "params")) return;
    const list = bindingOf(only.value);
    const isGlobal = list?.role === "variable" && !list.symbol?.owner;
    const calls = isGlobal && contains(node.body, (inner) => calledBinding(inner) || callOf(inner, "call", "invoke"));
    if (!list || !(calls || mentions(node.body, list))) node.items = only.value;
  });
}
