// `split(x)` becomes `x`, where no value that x can have is empty, has a separator, or is a pattern.

import type { Facts } from "../analyse/index.js";
import { concat } from "../tree/build.js";
import { argumentOf, callOf } from "../tree/match.js";
import type { Module } from "../tree/nodes.js";
import { rewrite } from "../tree/walk.js";

export function wholeWords(module: Module, facts: Facts): void {
  rewrite(module, (node) => {
    const list = node.kind === "spread" ? node.value : undefined;
    const word = list?.kind === "template" || list?.kind === "call" ? list.about?.word : undefined;
    if (
      !word ||
      !facts.values.isOneWord(word) ||
      word.some((part) => part.kind === "parameter" && part.source.kind === "indirect")
    )
      return undefined;
    return list?.kind === "template"
      ? concat(list.parts.map((part) => argumentOf(part, "quoted") ?? part))
      : callOf(list, "split")?.args[0];
  });
}
