import { Secret } from "../base/secret.js";
import { outputPlan } from "./contents.js";
import type { Pattern, Word } from "./plan.js";
import { HOME, isLate } from "./text.js";

/** A word as `argv` shows it before it is expanded. */
export function displayWord(word: Word): string {
  if (typeof word === "string") return word;
  if (word.kind === "glob") return word.patterns.join(" ");
  if (word.kind === "substitution") return word.direction === "read" ? "<(…)" : ">(…)";
  return word.parts.map(displayPart).join("");
}

export function displayPart(part: Pattern["parts"][number]): string {
  if (part === HOME) return "~";
  if (!isLate(part)) return typeof part === "object" && "wild" in part ? part.wild : Secret.show(part);
  if (part.kind === "variable")
    return part.fallback === undefined ? `$${part.name}` : `\${${part.name}:-${part.fallback}}`;
  const plan = outputPlan(part);
  return `$(${plan.kind === "command" ? plan.words.map(displayWord).join(" ") : "…"})`;
}
