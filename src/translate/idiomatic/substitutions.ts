// `$( )` as an expression.

import type { Action, Command } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import { text } from "../ir/words.js";
import { awaited, binary, conditional, literal, method } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import { condition } from "./conditions.js";
import type { Context } from "./context.js";
import { assume, attempt, obstacle } from "./context.js";
import { printingOf } from "./echo.js";
import { asForm, callFunction, functionCallOf } from "./functions.js";
import { invocationOf, lookUp, plainValue } from "./plain-values.js";
import { templateOf } from "./template.js";

/** `true` or `:`. */
export function doesNothing(context: Context, command: Command): boolean {
  const invocation = invocationOf(context, command);
  return /^(?:true|:)$/.test(invocation?.name ?? "") && invocation?.words.length === 0;
}

/** The call of a program that the script does not name itself. */
export const programCall = (words: readonly string[]): Action => ({
  kind: "call",
  name: words[0],
  words: words.map((word) => [text(word)]),
  skipsFunctions: true,
});

/** `$(< file)` is `$(cat file)`. */
function withCat(command: Command): Command {
  if (command.kind !== "simple" || command.action.kind !== "assignments" || command.action.assignments.length > 0)
    return command;
  return { ...command, action: programCall(["cat"]) };
}

/** `$( )` around a choice between texts, as in `$(test && echo yes || echo no)`. */
function choiceIn(context: Context, command: Command): Expression | undefined {
  const isEcho = (each: Command): boolean => invocationOf(context, each)?.name === "echo";
  const choose = (test: Command, yes: Command, no: Command | undefined): Expression | undefined =>
    contains(test, (node) => node.kind === "call" && context.facts.graph.calleesOf(node).length > 0)
      ? undefined
      : conditional(
          condition({ ...context, outcome: "output" }, test),
          captured(context, yes),
          no ? captured(context, no) : literal(""),
        );
  if (command.kind === "if") return choose(command.test, command.yes, command.no);
  if (command.kind === "and" && !context.isChecked && isEcho(command.right))
    return choose(command.left, command.right, undefined);
  if (command.kind !== "or") return undefined;
  const [left, invocation] = [unwrap(command.left), invocationOf(context, command.left)];
  const found =
    invocation?.name === "hash" || invocation?.hasRedirectedOutput ? undefined : lookUp(context, invocation);
  if (found) return binary(found, "??", captured(context, command.right));
  return left.kind === "and" && isEcho(left.right) ? choose(left.left, left.right, command.right) : undefined;
}

export function captured(context: Context, given: Command): Expression {
  const whole = unwrap(given);
  const isExcused = whole.kind === "or" && doesNothing(context, whole.right);
  const body = isExcused ? unwrap(whole.left) : whole;
  const isTolerant = isExcused || context.isInTest || !context.isChecked;
  const plain = plainValue({ ...context, isInTest: isTolerant }, body);
  if (plain) return plain;
  const printing = body.kind === "simple" && body.redirections.length === 0 ? printingOf(context, body) : undefined;
  if (printing?.text.kind === "literal" && !String(printing.text.value).endsWith("\n")) return printing.text;
  const inside = { ...context, isInSubshell: true, isInTest: false, isChecked: !isTolerant };
  const choice = attempt(context, () => choiceIn(inside, body));
  if (choice) return choice;
  const called = functionCallOf(context, body);
  if (called && isExcused) obstacle(context, `${called.unit.name} in this $( )`, asForm(called.unit, "pipeline"));
  if (called || body.kind === "list" || (!isTolerant && context.counted !== given)) assume(context, "failures");
  if (called) return callFunction(context, called, "output");
  const pipeline = templateOf({ ...context, isInTest: false }, withCat(body), "subshell");
  return awaited(method(isTolerant ? method(pipeline, "nothrow") : pipeline, "text"));
}
