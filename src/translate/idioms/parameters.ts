// A function's `$1` and `$2` as parameters of their own.

import type { Facts } from "../analyse/index.js";
import type { Unit } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains, hasKind, nodesOf } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { literal } from "../tree/build.js";
import { Binding } from "../tree/nodes.js";

/**
 * One parameter for each position, if the function never takes them as a list, and need not tell a missing one from an
 * empty one. `isFixed` says that an argument is one word, and `isStrict` that `set -u` may hold.
 */
export function parametersOf(
  facts: Facts,
  unit: Unit,
  calls: readonly (readonly Word[])[],
  isFixed: (word: Word) => boolean,
  isStrict: boolean,
): Binding[] | undefined {
  const { body } = unit;
  const isCounted = contains(body, (node) => node.kind === "special" && node.name === "#");
  if (isCounted || facts.values.changesArguments.has(unit) || hasKind(body, "args", "getopts", "indirect"))
    return undefined;
  const count = Math.max(0, ...nodesOf(body, "position").map(({ index }) => index + 1));
  const given = Math.min(count, ...calls.map(({ length }) => length));
  const tellsMissing = (node: Node): boolean =>
    node.kind === "parameter" &&
    node.source.kind === "position" &&
    node.source.index >= given &&
    (node.operator?.kind === "default"
      ? !node.operator.ifEmpty
      : isStrict || /^(?:transform|replace)$/.test(node.operator?.kind ?? ""));
  if (!calls.every((words) => words.slice(0, count).every(isFixed)) || contains(body, tellsMissing)) return undefined;
  return Array.from({ length: count }, (_, index) => {
    const binding = new Binding(count === 1 ? "arg" : `arg${index + 1}`, "temporary", "string");
    if (index >= given) binding.initial = literal("");
    return binding;
  });
}
