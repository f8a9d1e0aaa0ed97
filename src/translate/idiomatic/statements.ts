// Any command as statements.

import type { Site } from "../analyse/flow.js";
import type { CaseArm, Command, CommandOf } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { literalOf } from "../ir/words.js";
import {
  awaited,
  binary,
  declare,
  ifElse,
  literal,
  member,
  method,
  reference,
  returning,
  statement,
} from "../tree/build.js";
import { isLiteral } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { condition, isAssignment, keptResult, pipelineOf, plainTest } from "./conditions.js";
import type { Context } from "./context.js";
import { assume, attempt, obstacle } from "./context.js";
import { printingOf } from "./echo.js";
import { endingOf, exitWith, passesStatusOn } from "./endings.js";
import { functionCallOf } from "./functions.js";
import { itemsOf, listOf, readsStatus } from "./lists.js";
import { countingLoop, forLoop, lineLoop, whileLoop } from "./loops.js";
import { invocationOf } from "./plain-values.js";
import { assertion, programs, simpleCommand } from "./simple-commands.js";
import { doesNothing } from "./substitutions.js";
import { asBoolean, negated, patternTest } from "./tests.js";
import { textFrom } from "./values.js";

const inBranch = (context: Context, status?: Expression): Context => ({ ...context, isTopLevel: false, status });

/** `cd`, alone or at the start of a chain of `&&`. */
function startsWithCd(context: Context, given: Command): boolean {
  const command = unwrap(given);
  return command.kind === "and" ? startsWithCd(context, command.left) : invocationOf(context, command)?.name === "cd";
}

function both(context: Context, command: CommandOf<"and" | "or">): Statement[] {
  const { left, right } = command;
  if (startsWithCd(context, left)) {
    assume(context, "failures");
    return [...statementsOf({ ...context, isLast: false }, left), ...statementsOf(inBranch(context), right)];
  }
  const whole = context.isLast ? attempt(context, () => programs(context, command)) : undefined;
  if (whole) return whole;
  const answer =
    context.isLast && context.outcome === "answer" ? attempt(context, () => condition(context, command)) : undefined;
  if (answer) return [returning(asBoolean(answer))];
  // At the end, the status of the left side is that of all, so a failure there counts after all.
  const isStep = context.isLast && context.outcome === "status" && !attempt(context, () => plainTest(context, left));
  if (isStep && !isAnswering(context, left))
    return [...statementsOf(context, left), ...statementsOf(inBranch(context), right)];
  const before: Statement[] = [];
  const test = condition(context, left, before);
  const otherwise = !context.isLast
    ? []
    : context.outcome === "answer"
      ? [returning(literal(false))]
      : exitWith(context, literal(1), `This failed: ${context.place.text.split("\n", 1)[0]}`);
  return [...before, ifElse(test, statementsOf(inBranch(context), right), otherwise)];
}

/** Whether a command has a function or a test in it, whose failure is not thrown. */
function isAnswering(context: Context, given: Command): boolean {
  const command = unwrap(given);
  if (command.kind === "and" || command.kind === "or")
    return isAnswering(context, command.left) || isAnswering(context, command.right);
  return (
    command.kind === "not" ||
    functionCallOf(context, command) !== undefined ||
    attempt(context, () => plainTest(context, command)) !== undefined
  );
}

/** `command || true`. */
function excused(context: Context, left: Command): Statement[] {
  const inside = { ...context, isLast: false, isChecked: false };
  const isPrograms = !isAnswering(context, left) && !isAssignment(unwrap(left));
  return (
    (isPrograms && attempt(context, () => [statement(awaited(method(pipelineOf(context, left), "nothrow")))])) ||
    statementsOf(inside, left)
  );
}

function either(context: Context, command: CommandOf<"and" | "or">): Statement[] {
  const { left, right } = command;
  const ending = endingOf(right);
  if (doesNothing(context, right) && !(context.isLast && context.outcome === "output")) return excused(context, left);
  const stops = ending && (ending.kind === "exit" || context.outcome !== "answer") && !isAnswering(context, left);
  if (startsWithCd(context, left) && (stops || unwrap(right).kind !== "simple" || functionCallOf(context, right))) {
    assume(context, "failures");
    return statementsOf({ ...context, isChecked: true }, left);
  }
  if (stops && passesStatusOn(right) && unwrap(left).kind !== "and")
    return statementsOf({ ...context, isChecked: true }, left);
  const last = unwrap(right);
  const prints =
    last.kind === "simple" && attempt(context, () => printingOf(context, last)) && context.outcome !== "output";
  const whole = prints ? undefined : attempt(context, () => programs(context, command));
  if (whole) return whole;
  const answer =
    context.isLast && context.outcome === "answer" ? attempt(context, () => condition(context, command)) : undefined;
  if (answer) return [returning(asBoolean(answer))];
  if ((readsStatus(right) || passesStatusOn(right)) && !isAnswering(context, left)) {
    const { statements, result } = keptResult(context, left);
    return [
      ...statements,
      ifElse(negated(member(result, "ok")), statementsOf(inBranch(context, member(result, "exitCode")), right)),
    ];
  }
  const before: Statement[] = [];
  const test = condition(context, left, before);
  const status = attempt(context, () => plainTest(context, left)) || passesStatusOn(right) ? literal(1) : undefined;
  return [...before, ifElse(negated(test), statementsOf(inBranch(context, status), right))];
}

function ifStatement(context: Context, { test, yes, no }: CommandOf<"if">): Statement[] {
  const before: Statement[] = [];
  const value = condition(context, test, before);
  const [body, otherwise] = [yes, no].map((branch) => (branch ? statementsOf(inBranch(context), branch) : [])) as [
    Statement[],
    Statement[],
  ];
  return [
    ...before,
    body.length === 0 && otherwise.length > 0 ? ifElse(negated(value), otherwise) : ifElse(value, body, otherwise),
  ];
}

function caseStatement(context: Context, { word, arms }: CommandOf<"case">): Statement[] {
  if (arms.some(({ ending }) => ending !== ";;")) obstacle(context, "an arm that falls through");
  const subject = textFrom({ ...context, isInTest: true }, word);
  const bodyOf = ({ body }: CaseArm): Statement[] => statementsOf(inBranch(context), body);
  const isDefault = ({ patterns }: CaseArm): boolean =>
    patterns.some((each) => isLiteral(patternTest(context, subject, each), true));
  const used = arms.slice(0, arms.findIndex(isDefault) + 1 || undefined);
  const texts = used.flatMap((arm) => (isDefault(arm) ? [] : arm.patterns.map(literalOf)));
  if (!texts.includes(undefined) && new Set(texts).size === texts.length) {
    const cases = used.map((arm) => ({
      kind: "case" as const,
      tests: isDefault(arm) ? [] : arm.patterns.map((each) => literal(literalOf(each))),
      body: bodyOf(arm),
    }));
    return [{ kind: "switch", subject, cases }];
  }
  const binding = subject.kind === "reference" ? undefined : new Binding("value", "temporary", "string");
  const testOf = ({ patterns }: CaseArm): Expression =>
    patterns
      .map((each) => patternTest(context, binding ? reference(binding) : subject, each))
      .reduce((left, right) => binary(left, "||", right));
  const chain = used
    .map((arm) => [isDefault(arm) ? undefined : testOf(arm), bodyOf(arm)] as const)
    .reduceRight<Statement[]>((otherwise, [test, body]) => (test ? [ifElse(test, body, otherwise)] : body), []);
  return binding ? [declare(binding, subject), ...chain] : chain;
}

function subshell(context: Context, command: CommandOf<"subshell">): Statement[] {
  const body = unwrap(command.body);
  const isOneLine = body.kind !== "list" || !body.items.slice(1).some(({ startsLine }) => startsLine);
  const whole = isOneLine || !context.isChecked ? attempt(context, () => programs(context, command)) : undefined;
  if (whole) return whole;
  if (!context.isChecked || context.outcome !== "status")
    obstacle(context, "this subshell, whose failure does not count");
  const inside: Context = {
    ...inBranch(context),
    isLast: true,
    isWithin: true,
    isInSubshell: true,
    leaves: "callback",
    loops: [],
  };
  if (command.body.kind !== "list") return statementsOf(inside, body);
  // `(cd folder && rest)` is the same as with a line for each, since both end the subshell if cd fails.
  const [first] = command.body.items;
  const isChain = first && body.kind === "and" && invocationOf(context, body.left)?.name === "cd";
  return isChain
    ? itemsOf(
        inside,
        [
          { ...first, command: body.left },
          { ...first, command: body.right, comments: [] },
        ],
        true,
      )
    : listOf(inside, command.body, true);
}

/** A job that the script never asks about again. Like bash's, it may outlive the script. */
function background(context: Context, body: Command): Statement[] {
  const isAskedFor = ({ node }: Site): boolean =>
    node.kind === "simple" && node.action.kind === "builtin" && /^(?:wait|jobs|kill|disown)$/.test(node.action.name);
  if (context.facts.flow.sites.some(isAskedFor) || !/^(?:simple|pipeline)$/.test(unwrap(body).kind))
    obstacle(context, "a job in the background that is waited for, or is more than programs");
  const job = method(method(pipelineOf(context, body), "stdin", literal("null")), "nothrow");
  return [statement(method(method(job, "start"), "detach"))];
}

export function statementsOf(outer: Context, command: Command): Statement[] {
  const context = "place" in command ? { ...outer, place: command.place } : outer;
  switch (command.kind) {
    case "list":
      return listOf(context, command);
    case "simple":
      return simpleCommand(context, command);
    case "pipeline":
    case "redirected":
      return lineLoop(context, command) ?? programs(context, command);
    case "and":
      return both(context, command);
    case "or":
      return either(context, command);
    case "not":
      return context.isLast ? assertion(context, condition(context, command)) : excused(context, command.body);
    case "test":
    case "calculate":
      return assertion(context, condition(context, command));
    case "if":
      return ifStatement(context, command);
    case "case":
      return caseStatement(context, command);
    case "for":
      return forLoop(context, command);
    case "while":
      return whileLoop(context, command);
    case "subshell":
      return subshell(context, command as CommandOf<"subshell">);
    case "define": {
      const marker: Statement = { kind: "blank" };
      if (context.isTopLevel) context.output.definitions.set(marker, command.unit);
      return [marker];
    }
    case "background":
      return background(context, command.body);
    case "count":
      return countingLoop(context, command);
    case "time":
      return obstacle(context, "time");
    case "unsupported":
      return obstacle(context, "a hole");
  }
}
