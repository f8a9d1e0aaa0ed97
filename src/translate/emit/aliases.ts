import type { Facts } from "../analyse/index.js";
import type { Hole } from "../findings.js";
import { literalOf, textOf } from "../ir/words.js";

/** An alias changes how the lines after it are read, once the script asks for that. sh always does. */
export function findAliases(facts: Facts): Hole[] {
  return facts.flow.builtins("alias").flatMap(({ node }) => {
    const { words } = node.action;
    // bash refuses zsh's `alias -g`, which every script from autoconf has.
    if (words.length === 0 || literalOf(words[0]) === "-g") return [];
    if (!(facts.has("expand_aliases") || facts.has("posix") || facts.program.isForSh)) return [];
    const names = words.map((word) => textOf(word.slice(0, 1))?.split("=")[0]);
    const isUsed = [...facts.flow.actions("call"), ...facts.flow.actions("builtin")].some(
      (site) => names.includes(site.node.action.name) || names.includes(undefined),
    );
    return isUsed || facts.has("reads text")
      ? [{ line: node.place.line, text: node.place.text, reason: "An alias has no translation. Write a function." }]
      : [];
  });
}
