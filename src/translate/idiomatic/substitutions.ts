// `$( )` as an expression.

import { constantOf, invocationOf } from "../idioms/invocations.js";
import type { Command, Unit } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains } from "../ir/walk.js";
import { awaited, binary, conditional, lambda, literal, method, object, runtime } from "../tree/build.js";
import { argumentOf, withoutAwait } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import { condition } from "./conditions.js";
import type { Context } from "./context.js";
import { attempt, inCondition, inSubstitution } from "./context.js";
import { printingOf } from "./echo.js";
import { mayGiveUp, needsSubshell } from "./effects.js";
import { endsScript, withCat } from "./file-reads.js";
import { callFunction, functionCallOf } from "./functions.js";
import { lookUp, plainValue } from "./plain-values.js";
import { returnsWell } from "./statuses.js";
import { templateOf, tolerated } from "./template.js";

/** `true` or `:`. */
export const doesNothing = (context: Context, command: Command): boolean =>
  constantOf(invocationOf(context, command)) === true;

/** `$( )` around a choice between texts, as in `$(test && echo yes || echo no)`. */
function choiceIn(context: Context, command: Command, counts: boolean): Expression | undefined {
  const isEcho = (each: Command): boolean => invocationOf(context, each)?.name === "echo";
  const choose = (test: Command, yes: Command, no: Command | undefined): Expression | undefined =>
    contains(test, (node) => node.kind === "call" && context.facts.graph.calleesOf(node).length > 0)
      ? undefined
      : conditional(
          condition({ ...context, outcome: "output", leaves: "callback" }, test),
          textOf({ ...context, status: literal(0) }, yes, counts),
          no ? textOf({ ...context, status: undefined }, no, counts) : literal(""),
        );
  if (command.kind === "if") return choose(command.test, command.yes, command.no);
  if (command.kind === "and" && !counts && isEcho(command.right)) return choose(command.left, command.right, undefined);
  if (command.kind !== "or") return undefined;
  const [left, invocation] = [unwrap(command.left), invocationOf(context, command.left)];
  const found =
    invocation?.name === "hash" || invocation?.hasRedirectedOutput ? undefined : lookUp(context, invocation);
  if (found) return binary(found, "??", textOf({ ...context, status: literal(1) }, command.right, counts));
  return left.kind === "and" && isEcho(left.right) ? choose(left.left, left.right, command.right) : undefined;
}

function textOf(outer: Context, given: Command, mayCount: boolean): Expression {
  const whole = unwrap(given);
  const isExcused = whole.kind === "or" && doesNothing(outer, whole.right);
  const [body, context] = isExcused ? [unwrap(whole.left), inCondition(outer)] : [whole, outer];
  const counts = mayCount && !isExcused;
  const plain = plainValue(context, body, counts);
  if (plain) return plain;
  const isBare = body.kind === "simple" && body.redirections.length === 0;
  const printing = isBare ? printingOf({ ...context, outcome: "output" }, body) : undefined;
  if (printing?.text.kind === "literal" && !String(printing.text.value).endsWith("\n")) return printing.text;
  if (printing && argumentOf(printing.text, "String")) return printing.text;
  const choice = attempt(context, () => choiceIn(context, body, counts));
  if (choice) return choice;
  const called = functionCallOf(context, body);
  if (called) return callFunction(context, called, "output");
  const pipeline = templateOf(context, withCat(body), "substitution");
  return awaited(method(counts ? pipeline : tolerated(pipeline), "text"));
}

/** `isCounted` says that its failure is to be thrown. */
export function captured(outer: Context, body: Command, isCounted: boolean): Expression {
  const context = inSubstitution(outer);
  const counts = isCounted || endsScript(outer, body);
  const value = textOf(context, body, counts);
  const throwsItself = (unit: Unit): boolean =>
    context.output.choices.forms.get(unit) !== "pipeline" && (context.isChecked || !returnsWell(context, unit));
  const mayFail = (node: Node): boolean => context.facts.graph.calleesOf(node).some(throwsItself);
  const hasFailingCall = contains(body, mayFail, ({ kind }) => kind !== "substitution");
  const whole = unwrap(body);
  const throws = counts && !(whole.kind === "or" && doesNothing(context, whole.right));
  if (!needsSubshell(context, value) && (throws || !(hasFailingCall || mayGiveUp(context, value)))) return value;
  const options = throws ? [object([["throws", literal(true)]])] : [];
  return awaited(runtime("subshellOutput", lambda(withoutAwait(value) as Expression), ...options));
}
