// `exit` and `return`.

import { storedWord } from "../analyse/flow.js";
import type { ActionOf, Command } from "../ir/commands.js";
import { actionOf } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { isStatus, sourceIn, variableIn } from "../ir/words.js";
import { binary, literal, returning, statement } from "../tree/build.js";
import { expressionOf, isLiteral, isThrowing, neverEnds, partsOf } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { contains } from "../tree/walk.js";
import type { Context } from "./context.js";
import { exiting, failure, obstacle, withStatus } from "./context.js";
import { isEnding, substitutes } from "./statuses.js";
import { asNumber, mayBeEmpty } from "./values.js";

type Ending = ActionOf<"exit" | "return">;

export const isStatusWord = (word: Word | undefined): boolean => isStatus(sourceIn(word));

export function endingOf(command: Command | undefined): Ending | undefined {
  const action = actionOf(command);
  return action && isEnding(action) ? action : undefined;
}

/** Whether a command only ends with the status of the one before it. */
export function passesStatusOn(command: Command | undefined): boolean {
  return endingOf(command)?.words.every(isStatusWord) ?? false;
}

/** Whether a `return` with a failure becomes an error. */
export const returnThrows = ({ outcome, isIgnored }: Context): boolean =>
  (outcome === "status" || outcome === "output") && !isIgnored;

/** Whether each value of a word is sure to be a status already. */
function isInRange({ facts }: Context, word: Word): boolean {
  const use = variableIn(word);
  const words = use ? facts.symbols.of(use).writes.map((write) => storedWord(write) ?? []) : [];
  return (words.length > 0 ? words : [word]).every(
    (each) => isStatusWord(each) || facts.values.of(each).every((shape) => /^1?\d?\d$/.test(shape)),
  );
}

function codeOf(context: Context, { kind, words: [word, more] }: Ending): Expression {
  if (more) obstacle(context, `several words after ${kind}`);
  if (!word && kind === "exit" && context.isInTrap) obstacle(context, "exit without a code in a trap");
  if (!word || isStatusWord(word)) return context.status ?? obstacle(context, "$? in this place");
  if (mayBeEmpty(context, word)) obstacle(context, "a status that may be empty");
  const code = asNumber(context, word);
  if (code.kind === "literal") return literal(Number(code.value) & 255);
  return isInRange(context, word) ? code : binary(code, "&", literal(255));
}

export function ending(context: Context, action: Ending): Statement[] {
  if (context.output.needless.has(action)) return [];
  const { leaves, outcome } = context;
  const isReturn = action.kind === "return" && leaves !== "script";
  if (isReturn && leaves === "callback") obstacle(context, "return inside a subshell or a trap");
  if (isReturn && context.isIgnored && !substitutes(action)) return [returning()];
  const code = codeOf(context, action);
  if (!isReturn) return [leaves === "script" && isLiteral(code, 0) ? returning() : statement(exiting(code))];
  if (outcome === "code") return [returning(code)];
  const given = withStatus({ ...context, isLast: true, keptIn: undefined }, code);
  if (context.isIgnored || contains(code, ({ kind }) => kind === "await"))
    obstacle(context, "returning a computed status");
  return neverEnds(given) ? given : [...given, returning(outcome === "output" ? literal("") : undefined)];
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
  const thrown = expressionOf(end[0]);
  const [code] = isThrowing(thrown) ? thrown.args : [];
  // The message of `fail` is printed last, and bash prints it before a trap runs.
  const why = context.output.units.traps.length === 0 ? complaintIn(before.at(-1)) : undefined;
  return why && code?.kind === "literal" && code.value !== 0
    ? [...before.slice(0, -1), statement(failure(why, code.value === 1 ? undefined : code))]
    : [...before, ...end];
}
