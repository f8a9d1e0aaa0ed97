// A plain pattern becomes a comparison of strings, unless the script may turn on nocasematch.

import type { Facts } from "../analyse/index.js";
import { matchesAll, plainMatch } from "../idioms/patterns.js";
import { literal } from "../tree/build.js";
import { callOf, isPure } from "../tree/match.js";
import type { Module } from "../tree/nodes.js";
import { rewrite } from "../tree/walk.js";

export function plainPatterns(module: Module, facts: Facts): void {
  rewrite(module, (node) => {
    const [text, pattern] = callOf(node, "matches")?.args ?? [];
    if (!text || !pattern) return undefined;
    if (matchesAll(pattern))
      return isPure(text) || text.kind === "variable" || callOf(text, "orEmpty") ? literal(true) : undefined;
    return facts.has("nocasematch") ? undefined : plainMatch(text, pattern);
  });
}
