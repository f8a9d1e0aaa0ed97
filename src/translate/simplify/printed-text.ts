// What an `echo` or a `printf` prints, where its words tell that.

import type { Facts } from "../analyse/index.js";
import { ANY, INTEGER } from "../analyse/values.js";
import { asLine, formatted, spaced } from "../idioms/printing.js";
import { calleeName } from "../tree/match.js";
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
  if (
    facts.mayTrace(node.about?.command) ||
    facts.has("$_") ||
    facts.has("xpg_echo") ||
    node.about?.command?.action.kind !== "builtin"
  )
    return undefined;
  if (calleeName(node) === "echo") return mayBeOption(facts, node) ? undefined : spaced(node.args);
  const text = calleeName(node) === "printf" ? formatted(node.args) : undefined;
  return text && asLine(text);
}
