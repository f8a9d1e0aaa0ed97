// What an `echo` or a `printf` prints, where its words tell that.

import type { Facts } from "../analyse/index.js";
import { ANY, INTEGER } from "../analyse/values.js";
import { array, concat, literal, method } from "../tree/build.js";
import { calleeName, stringOf } from "../tree/match.js";
import type { Call, Expression } from "../tree/nodes.js";

function mayBeOption(facts: Facts, node: Call): boolean {
  const action = node.about?.command?.action;
  const [first] = action?.kind === "builtin" ? action.words : [];
  if (node.args.length === 0) return false;
  if (!first || node.args[0]?.kind === "spread") return true;
  return facts.values
    .of(first)
    .some(
      (shape) =>
        new RegExp(`^[-${ANY}][-neE${ANY}]*$`).test(shape.replaceAll(INTEGER, "0")) &&
        shape !== "-" &&
        !/-.*-/.test(shape),
    );
}

/** The text without its last newline, if it ends in one. */
export function printedLine(facts: Facts, node: Call): Expression | undefined {
  const [first, ...rest] = node.args;
  if (
    facts.mayTrace(node.about?.command) ||
    facts.has("$_") ||
    facts.has("xpg_echo") ||
    node.about?.command?.action.kind !== "builtin"
  )
    return undefined;
  if (calleeName(node) === "printf") {
    const format = stringOf(first) ?? "";
    const pieces = format.slice(0, -2).split("%s");
    const isPlain =
      format.endsWith("\\n") &&
      !format.startsWith("-") &&
      !/[%\\]/.test(pieces.join("")) &&
      pieces.length === rest.length + 1;
    return isPlain && rest.every(({ kind }) => kind !== "spread")
      ? concat(pieces.flatMap((piece, index) => [piece, rest[index] ?? ""]))
      : undefined;
  }
  if (calleeName(node) !== "echo" || mayBeOption(facts, node)) return undefined;
  if (rest.some(({ kind }) => kind === "spread")) return method(array(node.args), "join", literal(" "));
  return concat(node.args.flatMap((word, index) => (index > 0 ? [" ", word] : [word])));
}
