import { Secret } from "../base/secret.js";
import type { Word } from "./plan.js";
import { HOME } from "./text.js";

/** A word as `argv` shows it before it is expanded. */
export function displayWord(word: Word): string {
  if (typeof word === "string") return word;
  if (word.kind === "glob") return word.patterns.join(" ");
  if (word.kind === "substitution") return word.direction === "read" ? "<(…)" : ">(…)";
  return word.parts
    .map((part) => (part === HOME ? "~" : typeof part === "object" && "wild" in part ? part.wild : Secret.show(part)))
    .join("");
}
