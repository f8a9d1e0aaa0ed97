// Commands that need no call of the runtime's builtins, and substitutions that need no subshell.

import { VARIABLE_NAME } from "../../plan/shell-words.js";
import { Effect } from "../analyse/effects.js";
import { CONSTANTS, flagOf, invocationOf, pathPartOf, soughtBy } from "../idioms/invocations.js";
import { logged, printedBy, streamOf } from "../idioms/printing.js";
import type { List, Simple } from "../ir/commands.js";
import { isBare, unwrap } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains } from "../ir/walk.js";
import type { PartOf } from "../ir/words.js";
import { isStatus, literalOf, use } from "../ir/words.js";
import { binary, literal, perform, runtime, statement, statusFor, succeed } from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import type { Context } from "./context.js";

/** Whether an error in a redirection's words has to stay in the process that bash forks for a program. */
export const failsApart = ({ facts }: Context, { redirections }: Simple): boolean =>
  facts.does(redirections, Effect.writes | Effect.failsLine | (facts.failsFast ? 0 : Effect.aborts));

function printing(context: Context, command: Simple): Statement[] | undefined {
  const stream = streamOf(context, command);
  if (!stream || failsApart(context, command)) return undefined;
  const printed = printedBy(context, command);
  return printed?.endsLine && !printed.isFormatted ? [statement(logged(stream, printed.text)), succeed()] : undefined;
}

/** A command whose redirections, if it has any, are a part of the idiom. */
export function plainCommand(context: Context, command: Simple): Statement[] | undefined {
  const invocation = invocationOf(context, command);
  const sought = soughtBy(invocation);
  if (!invocation || !sought) return printing(context, command);
  const { name, words, silenced } = invocation;
  const isQuestion =
    silenced.has(1) && (name === "command" || (name === "type" && words.length === 1 && silenced.has(2)));
  const isPlain =
    isQuestion && context.facts.values.isOneWord(sought) && context.style.grants(context, "unseen", command);
  return isPlain
    ? [perform("checkStatus", statusFor(runtime("hasCommand", context.style.text(context, sought))))]
    : undefined;
}

/** `:`, `true`, `false`, a variable that holds one of their names, and `unset` of plain variables. */
export function plainAction(context: Context, command: Simple): Statement[] | undefined {
  const [{ facts, style }, { action }] = [context, command];
  if (!style.grants(context, "unseen", command)) return undefined;
  const flag = flagOf(facts, command);
  if (flag && facts.values.isOneWord(flag))
    return [perform("checkStatus", statusFor(binary(style.text(context, flag), "===", literal("true"))))];
  if (action.kind !== "builtin") return undefined;
  const constant = CONSTANTS.get(action.name);
  if (constant !== undefined) {
    const effects = style
      .items(context, action.words)
      .map((word) => statement(word.kind === "spread" ? word.value : word));
    return [...effects, constant ? succeed() : perform("checkStatus", 1)];
  }
  const names = action.words.map((word) => literalOf(word) ?? "");
  const isVariable = (name: string): boolean =>
    VARIABLE_NAME.test(name) &&
    !facts.mayBeReadOnly(use(name)) &&
    !facts.graph.definitions.has(name) &&
    !facts.program.references.has(name);
  const isRemoval = action.name === "unset" && names.length > 0 && names.every(isVariable);
  return isRemoval ? [statement(runtime("unset", ...names)), succeed()] : undefined;
}

/** `$(dirname x)`, `$(basename x)` or `$(echo x)` as a value, if nothing looks at the status that it would leave. */
export function plainValue(context: Context, part: PartOf<"substitution">): Expression | undefined {
  const { facts, style } = context;
  const command = unwrap(part.body as List);
  if (command.kind !== "simple" || !isBare(command) || !style.grants(context, "unseen", command)) return undefined;
  const { action } = command;
  const path = pathPartOf(context, command);
  const isEcho = action.kind === "builtin" && action.name === "echo" && !facts.has("xpg_echo");
  if (!(path ? facts.values.isOneWord(path.word) : isEcho) || !facts.isInert(command)) return undefined;
  const readsStatus = (node: Node): boolean =>
    isStatus(node) || (node.kind === "simple" && facts.effects.actionReadsStatus(node.action));
  const around = facts.positionOf(part).item;
  if (!around || contains(around, readsStatus)) return undefined;
  return path
    ? runtime(path.name, style.text(context, path.word))
    : runtime("echoText", ...style.items(context, "words" in action ? (action.words ?? []) : []));
}
