// `exit` and `return`.

import type { ActionOf, Command } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { assign, binary, exitCode, ifElse, literal, returning, statement } from "../tree/build.js";
import { expressionOf, isLiteral, isPure, partsOf } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, failure, obstacle } from "./context.js";
import { isEnding } from "./statuses.js";
import { asNumber } from "./values.js";

type Ending = ActionOf<"exit" | "return">;

export const isStatus = ([part, more]: Word): boolean =>
  !more && part?.kind === "parameter" && !part.operator && part.source.kind === "special" && part.source.name === "?";

export function endingOf(given: Command | undefined): Ending | undefined {
  const command = given && unwrap(given);
  const action = command?.kind === "simple" ? command.action : undefined;
  return action && isEnding(action) ? action : undefined;
}

/** Whether a command only ends with the status of the one before it. */
export function passesStatusOn(command: Command | undefined): boolean {
  return endingOf(command)?.words.every(isStatus) ?? false;
}

/** Whether a `return` with a failure becomes an error. */
export const returnThrows = ({ outcome, isIgnored }: Context): boolean => outcome !== "answer" && !isIgnored;

/** Ends the script with a code. */
export function exitWith(context: Context, code: Expression, reason: string): Statement[] {
  if (context.leaves === "script")
    return [...(isLiteral(code, 0) ? [] : [statement(assign(exitCode(), code))]), returning()];
  if (context.isInSubshell && (code.kind !== "literal" || code.value === 0))
    obstacle(context, "a subshell that may exit with 0 before its end");
  if (context.isInSubshell && context.isIgnored && context.leaves === "callback")
    obstacle(context, "exit in a subshell whose failure does not count");
  if (context.isInSubshell) assume(context, "failures");
  return [statement(failure(reason, isLiteral(code, 1) ? undefined : code))];
}

export function ending(context: Context, action: Ending): Statement[] {
  if (context.output.needless.has(action)) return [];
  const { kind, words } = action;
  const { leaves, outcome, status } = context;
  const [word, more] = words;
  if (more) obstacle(context, `several words after ${kind}`);
  if (kind === "return" && leaves === "function" && context.isIgnored) return [returning()];
  if (!word && kind === "exit" && context.isInTrap) obstacle(context, "exit without a code in a trap");
  const code = !word || isStatus(word) ? (status ?? obstacle(context, "$? in this place")) : asNumber(context, word);
  if (code.kind === "literal" && Number(code.value) !== (Number(code.value) & 255))
    obstacle(context, `the status ${code.value}`);
  if (kind === "exit") return exitWith(context, code, isLiteral(code, 0) ? "Done." : "Giving up.");
  if (leaves === "callback") obstacle(context, "return inside a subshell, a trap or pushd");
  if (outcome === "answer")
    return [returning(code.kind === "literal" ? literal(code.value === 0) : binary(code, "===", literal(0)))];
  if (isLiteral(code, 0)) return [returning(outcome === "output" ? literal("") : undefined)];
  if (code.kind === "literal" || leaves === "script") return exitWith(context, code, "Giving up.");
  const failing = ifElse(binary(code, "!==", literal(0)), exitWith(context, code, "Giving up."));
  return outcome === "status" && isPure(code)
    ? [failing, returning()]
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
  if (end.length === 0) return [...before];
  const code = action.words[0] && !isStatus(action.words[0]) ? asNumber(context, action.words[0]) : literal(0);
  const why = complaintIn(before.at(-1));
  const fails = code.kind === "literal" && code.value !== 0 && (action.kind === "exit" || returnThrows(context));
  return why && fails
    ? [...before.slice(0, -1), statement(failure(why, code.value === 1 ? undefined : code))]
    : [...before, ...end];
}
