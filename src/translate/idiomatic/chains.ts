// `&&` and `||` as statements.

import type { Command, CommandOf } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { awaited, ifElse, literal, returning, statement } from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { condition, isAnswering, isAssignment, keptResult, plainTest } from "./conditions.js";
import type { Context } from "./context.js";
import { assume, attempt, inBranch, obstacle } from "./context.js";
import { printingOf } from "./echo.js";
import { endingOf, exitWith, passesStatusOn, returnThrows } from "./endings.js";
import { functionCallOf } from "./functions.js";
import { invocationOf } from "./plain-values.js";
import { programs } from "./simple-commands.js";
import { endsWell, readsStatus } from "./statuses.js";
import { doesNothing } from "./substitutions.js";
import { pipelineOf, tolerated } from "./template.js";
import { asBoolean, negated } from "./tests.js";

type Chain = CommandOf<"and" | "or">;

const movesFolder = (context: Context, command: Command): boolean =>
  /^(?:cd|pushd|popd)$/.test(invocationOf(context, command)?.name ?? "");

export function linksOf(given: Command): Command[] {
  const command = unwrap(given);
  return command.kind === "and" ? [...linksOf(command.left), command.right] : [command];
}

export const chainOf = (links: readonly Command[]): Command =>
  links.reduce((left, right) => ({ kind: "and", left, right }));

/** A link that is no condition: it always succeeds, or it is `cd`, whose failure ends the script. */
function isSure(context: Context, command: Command): boolean {
  const isWritten = command.kind === "simple" && !functionCallOf(context, command) && endsWell(context, command);
  return movesFolder(context, command) || (isWritten && !/^(?:exit|return|break|continue)$/.test(command.action.kind));
}

export function both(context: Context, command: Chain): Statement[] {
  const { statements } = context.output;
  const links = linksOf(command);
  const hasMove = links.some((link) => movesFolder(context, link));
  const whole = context.isLast && !hasMove ? attempt(context, () => programs(context, command)) : undefined;
  if (whole) return whole;
  const [first] = links as [Command];
  if (isSure(context, first)) {
    if (movesFolder(context, first)) assume(context, "failures");
    const start = statements({ ...context, isLast: false }, first);
    return [...start, ...statements(inBranch(context, literal(0)), chainOf(links.slice(1)))];
  }
  const answer =
    context.isLast && context.outcome === "answer" ? attempt(context, () => condition(context, command)) : undefined;
  if (answer) return [returning(asBoolean(answer))];
  const isCondition = (link: Command): boolean =>
    !isSure(context, link) || attempt(context, () => condition(context, link)) !== undefined;
  const cut = links.findIndex((link, index) => index === links.length - 1 || !isCondition(link));
  const [left, right] = [chainOf(links.slice(0, cut)), chainOf(links.slice(cut))];
  const after = (): Statement[] => statements(inBranch(context, literal(0)), right);
  // At the end, the status of the left side is that of all, so a failure there counts after all.
  if (context.isLast && context.outcome === "status" && !isAnswering(context, left) && unwrap(left).kind !== "list")
    return [...statements(context, left), ...after()];
  const before: Statement[] = [];
  const test = condition(context, left, before);
  if (context.isLast && context.outcome === "status" && !attempt(context, () => isPlain(context, left)))
    assume(context, "codes");
  const otherwise = !context.isLast
    ? []
    : context.outcome === "answer"
      ? [returning(literal(false))]
      : context.outcome === "output" && !context.isChecked
        ? []
        : exitWith(context, literal(1), `This failed: ${context.place.text.split("\n", 1)[0]}`);
  return [...before, ifElse(test, after(), otherwise)];
}

/** Whether a command can only fail with 1. */
function isPlain(context: Context, given: Command): boolean {
  const command = unwrap(given);
  if (command.kind === "or") return isPlain(context, command.right);
  if (command.kind === "and") return isPlain(context, command.left) && isPlain(context, command.right);
  return (
    command.kind === "not" ||
    (invocationOf(context, command)?.name !== "wait" && plainTest(context, command) !== undefined)
  );
}

/** A command whose failure does not count, as before `|| true`. */
export function excused(context: Context, left: Command): Statement[] {
  const isPrograms = !isAnswering(context, left) && !isAssignment(unwrap(left)) && unwrap(left).kind !== "list";
  return (
    (isPrograms && attempt(context, () => [statement(awaited(tolerated(context, pipelineOf(context, left))))])) ||
    context.output.statements({ ...context, isLast: false, isChecked: false, isTopLevel: false }, left)
  );
}

export interface Decision {
  readonly before: Statement[];
  readonly test: Expression;
  /** `$?` if the test has failed. */
  readonly status: Expression | undefined;
}

/** A condition, for a branch that runs if it fails. */
export function decision(context: Context, test: Command, otherwise: Command | undefined): Decision {
  const isKnown = attempt(context, () => isPlain(context, test));
  if (otherwise && readsStatus(otherwise) && !isKnown) {
    const { statements, isOk, status } = keptResult(context, test);
    return { before: statements, test: isOk, status };
  }
  const before: Statement[] = [];
  return { test: condition(context, test, before), before, status: isKnown ? literal(1) : undefined };
}

export function either(context: Context, command: Chain): Statement[] {
  const { left, right } = command;
  const { statements } = context.output;
  const ending = endingOf(right);
  const isMove = movesFolder(context, linksOf(left)[0] as Command);
  if (doesNothing(context, right) && !(context.isLast && context.outcome === "output"))
    return isMove ? obstacle(context, "cd whose failure is ignored") : excused(context, left);
  const stops = ending && (ending.kind === "exit" || returnThrows(context)) && !isAnswering(context, left);
  if (movesFolder(context, left) && (ending || unwrap(right).kind !== "simple" || functionCallOf(context, right))) {
    assume(context, "failures");
    return statements({ ...context, isChecked: true }, left);
  }
  if (stops && passesStatusOn(right) && /^(?:simple|pipeline)$/.test(unwrap(left).kind))
    return statements({ ...context, isChecked: true }, left);
  const last = unwrap(right);
  const prints =
    last.kind === "simple" && attempt(context, () => printingOf(context, last)) && context.outcome !== "output";
  const whole = prints ? undefined : attempt(context, () => programs(context, command));
  if (whole) return whole;
  const answer =
    context.isLast && context.outcome === "answer" ? attempt(context, () => condition(context, command)) : undefined;
  if (answer) return [returning(asBoolean(answer))];
  const first = unwrap(left);
  // `test && sure || other` is an `if`.
  if (first.kind === "and" && isSure(context, unwrap(first.right)) && !movesFolder(context, first.right))
    return statements(context, { kind: "if", test: first.left, yes: first.right, no: right });
  const { before, test, status } = decision(context, left, right);
  return [...before, ifElse(negated(test), statements(inBranch(context, status), right))];
}
