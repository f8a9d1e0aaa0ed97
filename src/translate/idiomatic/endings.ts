// `exit` and `return`.

import type { ActionOf, Command } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { assign, binary, exitCode, literal, returning, statement } from "../tree/build.js";
import { expressionOf, isLiteral, partsOf } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, failure, obstacle } from "./context.js";
import { asNumber } from "./values.js";

type Ending = ActionOf<"exit" | "return">;

const isStatus = ([part, more]: Word): boolean =>
  !more && part?.kind === "parameter" && !part.operator && part.source.kind === "special" && part.source.name === "?";

export function endingOf(given: Command | undefined): Ending | undefined {
  const command = given && unwrap(given);
  const action = command?.kind === "simple" ? command.action : undefined;
  return action?.kind === "exit" || action?.kind === "return" ? action : undefined;
}

/** Whether a command only ends with the status of the one before it. */
export function passesStatusOn(command: Command | undefined): boolean {
  return endingOf(command)?.words.every(isStatus) ?? false;
}

/** Ends the script with a code. */
export function exitWith(context: Context, code: Expression, reason: string): Statement[] {
  if (context.leaves === "script")
    return [...(isLiteral(code, 0) ? [] : [statement(assign(exitCode(), code))]), returning()];
  if (context.isInSubshell && (code.kind !== "literal" || code.value === 0))
    obstacle(context, "a subshell that may exit with 0 before its end");
  if (context.isInSubshell) assume(context, "failures");
  return [statement(failure(reason, isLiteral(code, 1) ? undefined : code))];
}

export function ending(context: Context, { kind, words }: Ending): Statement[] {
  const { leaves, outcome, status } = context;
  const [word, more] = words;
  if (more) obstacle(context, `several words after ${kind}`);
  const code = !word || isStatus(word) ? (status ?? literal(0)) : asNumber(context, word);
  if (code.kind === "literal" && Number(code.value) !== (Number(code.value) & 255))
    obstacle(context, `the status ${code.value}`);
  if (kind === "exit") return exitWith(context, code, isLiteral(code, 0) ? "Done." : "Giving up.");
  if (leaves === "callback") obstacle(context, "return inside a subshell, a trap or pushd");
  if (outcome === "answer")
    return [returning(code.kind === "literal" ? literal(code.value === 0) : binary(code, "===", literal(0)))];
  if (isLiteral(code, 0)) return [returning(outcome === "output" ? literal("") : undefined)];
  return code.kind === "literal" || leaves === "script"
    ? exitWith(context, code, "Giving up.")
    : obstacle(context, "returning a computed status");
}

/** The text of `console.error(text)`, if it cannot be blank. */
function complaintIn(each: Statement | undefined): Expression | undefined {
  const value = expressionOf(each);
  const isError = value?.kind === "call" && value.callee.kind === "member" && value.callee.name === "error";
  const [text] = isError ? value.args : [];
  return text && partsOf(text).some((part) => typeof part === "string" && /\S/.test(part)) ? text : undefined;
}

/** `echo why >&2; exit 1` is `fail(why)`. Gives the statements with an ending added. */
export function withEnding(context: Context, before: readonly Statement[], action: Ending): Statement[] {
  const end = ending(context, action);
  const code = action.words[0] && !isStatus(action.words[0]) ? asNumber(context, action.words[0]) : literal(0);
  const why = complaintIn(before.at(-1));
  const fails = code.kind === "literal" && code.value !== 0 && (action.kind === "exit" || context.outcome !== "answer");
  return why && fails
    ? [...before.slice(0, -1), statement(failure(why, code.value === 1 ? undefined : code))]
    : [...before, ...end];
}
