// `&&` and `||` as statements.

import type { Command, CommandOf } from "../ir/commands.js";
import { actionOf, capturedIn, unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import { awaited, ifElse, literal, negated, returning, statement } from "../tree/build.js";
import { expressionOf, isThrowing } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { condition, isAnswering, isAssignment, keptResult } from "./conditions.js";
import type { Context } from "./context.js";
import { attempt, inBranch, inCondition, withStatus } from "./context.js";
import { printingOf } from "./echo.js";
import { endingOf, passesStatusOn, returnThrows } from "./endings.js";
import { functionCallOf } from "./functions.js";
import { resolvedFolder } from "./plain-values.js";
import { programs } from "./simple-commands.js";
import { endsWell, failsOnlyWithOne, readsStatus } from "./statuses.js";
import { doesNothing } from "./substitutions.js";
import { pipelineOf, tolerated } from "./template.js";
import { asBoolean } from "./tests.js";

type Chain = CommandOf<"and" | "or">;

export function linksOf(given: Command): Command[] {
  const command = unwrap(given);
  return command.kind === "and" ? [...linksOf(command.left), command.right] : [command];
}

export const chainOf = (links: readonly Command[]): Command =>
  links.reduce((left, right) => ({ kind: "and", left, right }));

/** A link that is no condition, since it always succeeds. */
function isSure(context: Context, command: Command): boolean {
  const isWritten = command.kind === "simple" && !functionCallOf(context, command) && endsWell(context, command);
  return isWritten && !/^(?:exit|return|break|continue)$/.test(command.action.kind);
}

/** A chain at the end of a function that answers, as its one expression. */
function answerOf(context: Context, command: Chain): Statement[] | undefined {
  const answers = context.isLast && !context.keptIn && context.outcome === "answer";
  const answer = answers ? attempt(context, () => condition(context, command)) : undefined;
  return answer && [returning(asBoolean(answer))];
}

export function both(context: Context, command: Chain): Statement[] {
  const { statements } = context.output;
  const links = linksOf(command);
  const whole = context.isLast ? attempt(context, () => programs(context, command)) : undefined;
  if (whole) return whole;
  const [first] = links as [Command];
  if (isSure(context, first))
    return [
      ...statements(inCondition(context), first),
      ...statements(inBranch(context, literal(0)), chainOf(links.slice(1))),
    ];
  const answer = answerOf(context, command);
  if (answer) return answer;
  const isCondition = (link: Command, index: number): boolean =>
    index === 0 || attempt(context, () => condition(context, link)) !== undefined;
  // The status of several links would have to be kept from each.
  const needsCode = context.isLast && (context.outcome !== "answer" || context.keptIn !== undefined);
  const isJoined = (index: number): boolean =>
    index === 0 || !needsCode || failsOnlyWithOne(context, chainOf(links.slice(0, index + 1)));
  const cut = links.findIndex(
    (link, index) => index === links.length - 1 || !isCondition(link, index) || !isJoined(index),
  );
  const [left, right] = [chainOf(links.slice(0, cut)), chainOf(links.slice(cut))];
  const after = (): Statement[] => statements(inBranch(context, literal(0)), right);
  // At the end, the status of the left side is that of all, so a failure there counts after all.
  const isPrograms = /^(?:simple|pipeline)$/.test(unwrap(left).kind) && !isAnswering(context, left);
  if (isPrograms && context.isLast && !context.keptIn && context.outcome === "status")
    return [...statements({ ...inCondition(context), isLast: true }, left), ...after()];
  const { before, test, status } = decision(context, left, needsCode);
  const failed = (): Statement[] => {
    const [only] = withStatus(context, status ?? literal(1));
    return only?.kind === "if" ? only.body : [only as Statement];
  };
  const [body, otherwise] = [after(), context.isLast ? failed() : []];
  const isGuard = isThrowing(expressionOf(otherwise[0]));
  return [...before, ...(isGuard ? [ifElse(negated(test), otherwise), ...body] : [ifElse(test, body, otherwise)])];
}

/** A command whose failure does not count, as before `|| true`. */
export function excused(outer: Context, left: Command): Statement[] {
  const context = inCondition(outer);
  const isPrograms = !isAnswering(context, left) && !isAssignment(unwrap(left)) && unwrap(left).kind !== "list";
  return (
    (isPrograms && attempt(context, () => [statement(awaited(tolerated(pipelineOf(context, left))))])) ||
    context.output.statements(context, left)
  );
}

export interface Decision {
  readonly before: Statement[];
  readonly test: Expression;
  /** `$?` if the test has failed. */
  readonly status: Expression | undefined;
}

/** A condition. With `needsCode`, the branch for its failure knows its status. */
export function decision(context: Context, test: Command, needsCode: boolean): Decision {
  const isKnown = failsOnlyWithOne(context, test);
  if (needsCode && !isKnown) {
    const { statements, isOk, status } = keptResult(inCondition(context), test);
    return { before: statements, test: isOk, status };
  }
  const before: Statement[] = [];
  return { test: condition(context, test, before), before, status: isKnown ? literal(1) : undefined };
}

export function either(context: Context, command: Chain): Statement[] {
  const { left, right } = command;
  const { statements } = context.output;
  const ending = endingOf(right);
  const action = actionOf(left);
  const captured = action?.kind === "assignments" && capturedIn(action.assignments);
  if (captured && attempt(context, () => resolvedFolder(context, unwrap(captured.body))))
    return statements(context, left);
  if (doesNothing(context, right) && !(context.isLast && context.outcome === "output")) return excused(context, left);
  const stops = ending && (ending.kind === "exit" || returnThrows(context)) && !isAnswering(context, left);
  const isFlat = !contains(left, (node) => node.kind === "list" && node.items.length > 1);
  if (stops && passesStatusOn(right) && isFlat && !context.isInTrap && /^(?:simple|pipeline)$/.test(unwrap(left).kind))
    return statements(
      { ...context, isChecked: true, keptIn: undefined, isLast: context.isLast && context.outcome === "output" },
      left,
    );
  const last = unwrap(right);
  const prints =
    last.kind === "simple" && attempt(context, () => printingOf(context, last)) && context.outcome !== "output";
  const whole = (prints ? undefined : attempt(context, () => programs(context, command))) ?? answerOf(context, command);
  if (whole) return whole;
  const first = unwrap(left);
  // `test && sure || other` is an `if`.
  if (first.kind === "and" && isSure(context, unwrap(first.right)))
    return statements(context, { kind: "if", test: first.left, yes: first.right, no: right });
  const { before, test, status } = decision(context, left, readsStatus(right));
  return [...before, ifElse(negated(test), statements(inBranch(context, status), right))];
}
