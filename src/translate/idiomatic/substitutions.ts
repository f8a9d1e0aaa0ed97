// `$( )` as an expression.

import type { Command, List } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { text } from "../ir/words.js";
import { awaited, method } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume } from "./context.js";
import { printingOf } from "./echo.js";
import { callFunction, functionCallOf } from "./functions.js";
import { invocationOf, plainValue } from "./plain-values.js";
import { templateOf } from "./template.js";

/** `true` or `:`. */
export function doesNothing(context: Context, command: Command): boolean {
  const invocation = invocationOf(context, command);
  return /^(?:true|:)$/.test(invocation?.name ?? "") && invocation?.words.length === 0;
}

/** `$(< file)` is `$(cat file)`. */
function withCat(command: Command): Command {
  if (command.kind !== "simple" || command.action.kind !== "assignments" || command.action.assignments.length > 0)
    return command;
  return { ...command, action: { kind: "call", name: "cat", words: [[text("cat")]], skipsFunctions: true } };
}

export function captured(context: Context, list: List): Expression {
  const whole = unwrap(list);
  const isExcused = whole.kind === "or" && doesNothing(context, whole.right);
  const body = isExcused ? unwrap(whole.left) : whole;
  const isTolerant = isExcused || context.isInTest || !context.isChecked;
  const asList = { ...list, items: list.items.slice(0, 1).map((item) => ({ ...item, command: body })) };
  const plain = plainValue({ ...context, isInTest: isTolerant }, isExcused ? asList : list);
  if (plain) return plain;
  const printing = body.kind === "simple" && body.redirections.length === 0 ? printingOf(context, body) : undefined;
  if (printing?.text.kind === "literal" && !String(printing.text.value).endsWith("\n")) return printing.text;
  const called = isExcused ? undefined : functionCallOf(context, body);
  if (called || body.kind === "list" || (!isTolerant && context.counted !== list)) assume(context, "failures");
  if (called) return callFunction(context, called, "output");
  const pipeline = templateOf({ ...context, isInTest: false }, withCat(body), "subshell");
  return awaited(method(isTolerant ? method(pipeline, "nothrow") : pipeline, "text"));
}
