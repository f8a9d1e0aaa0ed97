import type { Facts } from "../analyse/index.js";
import type { Hole } from "../findings.js";
import { literalOf, textOf } from "../ir/words.js";

/** An alias changes how the lines after it are read, once the script asks for that. sh always does. */
export function findAliases(facts: Facts): Hole[] {
  return facts.flow.sites.flatMap(({ node }) => {
    if (node.kind !== "simple" || node.action.kind !== "builtin" || node.action.name !== "alias") return [];
    const { words } = node.action;
    // bash refuses zsh's `alias -g`, which every script from autoconf has.
    if (words.length === 0 || literalOf(words[0]) === "-g") return [];
    if (!(facts.has("expand_aliases") || facts.has("posix") || facts.program.isForSh)) return [];
    const names = words.map((word) => textOf(word.slice(0, 1))?.split("=")[0]);
    const isUsed = facts.flow.sites.some(
      ({ node: other }) =>
        other.kind === "simple" &&
        "name" in other.action &&
        (names.includes(other.action.name) || names.includes(undefined)),
    );
    return isUsed || facts.has("reads text")
      ? [{ line: node.place.line, text: node.place.text, reason: "An alias has no translation. Write a function." }]
      : [];
  });
}
