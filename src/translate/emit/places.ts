// Tells the runtime where the script is, for the traps and variables that ask.

import { Effect } from "../analyse/effects.js";
import type { Facts } from "../analyse/index.js";
import type { Command, SourceSpan } from "../ir/commands.js";
import { runtime, statement } from "../tree/build.js";
import type { Statement } from "../tree/nodes.js";
import type { Context } from "./context.js";

/** Whether a command may run an ERR trap by itself, and not only through the commands in its blocks. */
function mayFail(facts: Facts, command: Command): boolean {
  if (command.kind !== "simple") return !/^(?:define|if|while|case|for|list|not)$/.test(command.kind);
  const { action, redirections } = command;
  const { isTested, subshell } = facts.positionOf(command);
  if (isTested && !subshell) return false;
  const isPlain = redirections.length === 0 && !facts.does(command, Effect.substitutes | Effect.failsLine);
  const isEcho = action.kind === "builtin" && action.name === "echo" && !facts.has("writes may fail");
  return !isPlain || !(isEcho || /^(?:assignments|set|trap|break|continue)$/.test(action.kind));
}

export function emitPlace({ facts, unit }: Context, command: Command, { ownLine, text }: SourceSpan): Statement[] {
  if (unit.role === "handler") return [];
  if (facts.has("line numbers"))
    return [
      statement(runtime("atLine", ownLine, command.kind === "simple" ? text : (text.split("\n", 1)[0] as string))),
    ];
  return facts.has("lines of failures") && mayFail(facts, command) ? [statement(runtime("atLine", ownLine))] : [];
}
