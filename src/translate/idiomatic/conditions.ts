// Commands whose status is tested.

import type { Invocation } from "../idioms/invocations.js";
import { constantOf, flagOf, invocationOf } from "../idioms/invocations.js";
import type { Assignment, Command } from "../ir/commands.js";
import { capturedIn, unwrap } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import { effectsOf } from "../simplify/constants.js";
import {
  assign,
  awaited,
  binary,
  declare,
  ifElse,
  lengthOf,
  literal,
  member,
  method,
  negated,
  reference,
  returning,
  runtime,
  statement,
  statusFor,
} from "../tree/build.js";
import { bindingOf, isLiteral, isPure } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { attempt, counts, exiting, inCondition, inSubstitution, obstacle, wantsCode, withStatus } from "./context.js";
import { mayGiveUp, needsSubshell } from "./effects.js";
import { endsScript, withCat } from "./file-reads.js";
import { moveOf } from "./folders.js";
import { asForm, callFunction, functionCallOf } from "./functions.js";
import { targetOf } from "./homes.js";
import { codeOfJob } from "./jobs.js";
import { argumentList } from "./parameters.js";
import { lookUp } from "./plain-values.js";
import { failsOnlyWithOne } from "./statuses.js";
import { statusOfSubshell } from "./subshells.js";
import { pipelineOf, templateOf, tolerated } from "./template.js";
import { asBoolean, bracketTest, bracketWords, conditionalTest, formulaTest } from "./tests.js";
import { asNumber, textFrom } from "./values.js";

/** The words of `test` or `[`. */
function bracketIn({ name, words }: Invocation): readonly Word[] | undefined {
  return name === "test" ? words : name === "[" && literalOf(words.at(-1)) === "]" ? words.slice(0, -1) : undefined;
}

/** `shift`, which fails and changes nothing if there are too few arguments. */
function shifted(context: Context, word: Word | undefined): Expression {
  if (context.isInSubshell && context.leaves === "callback") obstacle(context, "shift in a subshell");
  const args = argumentList(context);
  if (!word || literalOf(word) === "1") return binary(method(args, "shift"), "!==", literal(undefined));
  const count = context.facts.values.isInteger(word) ? asNumber(context, word) : undefined;
  if (!count || !isPure(count)) obstacle(context, "shift by a number that may be missing");
  return binary(binary(lengthOf(args), ">=", count), "&&", method(args, "splice", literal(0), count));
}

/** A test that takes no program. */
export function plainTest(outer: Context, given: Command): Expression | undefined {
  const [command, context] = [unwrap(given), { ...outer, counted: undefined }];
  if (command.kind === "test") return conditionalTest(context, command.test);
  if (command.kind === "calculate")
    return command.calculation.kind === "formula" ? formulaTest(context, command.calculation.formula) : undefined;
  if (command.kind === "simple" && command.action.kind === "shift" && command.redirections.length === 0)
    return shifted(context, command.action.word);
  const invocation = invocationOf(context, command);
  if (!invocation) return undefined;
  const { name, words, hasRedirectedOutput } = invocation;
  const bracket = bracketIn(invocation);
  if (bracket) return bracketTest(context, bracket, invocation.silenced.has(2));
  if (constantOf(invocation) !== undefined) return literal(constantOf(invocation));
  const found = hasRedirectedOutput || name === "hash" ? lookUp(context, invocation) : undefined;
  if (found) return binary(found, "!==", literal(undefined));
  if (name === "wait") return binary(codeOfJob(context, words), "===", literal(0));
  const flag = flagOf(context.facts, command);
  return flag ? binary(textFrom(context, flag), "===", literal("true")) : moveOf(context, invocation);
}

export interface Kept {
  readonly statements: Statement[];
  readonly isOk: Expression;
  readonly status: Expression;
}

/** Whether a command has a function or a test in it, whose failure is not thrown. */
export function isAnswering(context: Context, given: Command): boolean {
  const command = unwrap(given);
  if (command.kind === "and" || command.kind === "or")
    return isAnswering(context, command.left) || isAnswering(context, command.right);
  return (
    command.kind === "not" ||
    command.kind === "calculate" ||
    functionCallOf(context, command) !== undefined ||
    attempt(context, () => plainTest(context, command)) !== undefined
  );
}

function keptCode(code: Expression): Kept {
  const binding = new Binding("code", "temporary", "number");
  const status = reference(binding);
  return { statements: [declare(binding, code)], isOk: binary(status, "===", literal(0)), status };
}

function keptRun(pipeline: Expression): Kept & { readonly result: Expression } {
  const binding = new Binding("result", "temporary");
  const result = reference(binding);
  const statements = [declare(binding, awaited(tolerated(pipeline)))];
  return { statements, result, isOk: member(result, "ok"), status: member(result, "exitCode", "number") };
}

/** `name=$(programs)`, which sets the variable also if they fail. */
function keptAssignment(context: Context, assignments: readonly Assignment[]): Kept {
  const { use, body } = capturedIn(assignments) ?? obstacle(context, "the status of this assignment");
  const called = functionCallOf(context, body);
  if (called) obstacle(context, `the status of ${called.unit.name} in $( )`, asForm(called.unit, "pipeline"));
  if (endsScript(context, body)) obstacle(context, "the status of this assignment");
  const target = targetOf(context, use);
  if ((bindingOf(target)?.type ?? "string") !== "string") obstacle(context, "the status of this assignment");
  const kept = keptRun(
    method(templateOf(inSubstitution(context), withCat(body), "subshell"), "stdout", literal("capture")),
  );
  kept.statements.push(statement(assign(target, runtime("trimNewlines", member(kept.result, "stdout")))));
  return kept;
}

/** Runs a command for which `set -e` does not hold, and keeps its status for what follows. */
export function keptResult(outer: Context, given: Command): Kept {
  const [command, context] = [unwrap(given), { ...outer, isLast: false, isChecked: false, keptIn: undefined }];
  if (command.kind === "simple" && command.action.kind === "assignments" && command.action.assignments.length > 0)
    return keptAssignment(context, command.action.assignments);
  const [invocation, called] = [invocationOf(context, command), functionCallOf(context, command)];
  if (failsOnlyWithOne(context, command) && isAnswering(context, command)) {
    const [binding, before] = [new Binding("isOk", "temporary", "boolean"), []];
    const [test, isOk] = [asBoolean(condition(context, command, before)), reference(binding)];
    return { statements: [...before, declare(binding, test)], isOk, status: statusFor(isOk) };
  }
  const bracket = invocation && bracketIn(invocation);
  if (bracket) return keptCode(runtime("testStatus", ...bracketWords(context, bracket)));
  if (invocation?.name === "wait" && invocation.words.length > 0) return keptCode(codeOfJob(context, invocation.words));
  if (called && context.outcome === "output") obstacle(context, "a function in $( ) that tests another");
  if (called) return keptCode(callFunction(context, called, "code"));
  if (/^(?:simple|pipeline|redirected)$/.test(command.kind)) return keptRun(pipelineOf(context, command));
  const whole = attempt(context, () => pipelineOf(context, command));
  if (whole) return keptRun(whole);
  const { statements } = context.output;
  if (command.kind === "subshell")
    return keptCode(statusOfSubshell(context, (inside) => statements(inside, command.body)));
  const keptIn = new Binding("status", "temporary", "number");
  const status = reference(keptIn);
  return {
    statements: [declare(keptIn, literal(0), false), ...statements({ ...context, isLast: true, keptIn }, command)],
    isOk: binary(status, "===", literal(0)),
    status,
  };
}

export const isAssignment = (command: Command): boolean =>
  command.kind === "simple" && command.action.kind === "assignments";

/** `before` takes the statements that have to come first, where there is room for any. */
export function condition(outer: Context, given: Command, before?: Statement[]): Expression {
  const [command, context] = [unwrap(given), inCondition(outer)];
  const succeeds = (): Expression => awaited(method(pipelineOf(context, command), "succeeds"));
  if (command.kind === "not") return negated(condition(context, command.body, before));
  if (command.kind === "and" || command.kind === "or")
    return (
      attempt(context, succeeds) ??
      binary(
        condition(context, command.left, before),
        command.kind === "and" ? "&&" : "||",
        condition({ ...context, status: undefined }, command.right),
      )
    );
  if (command.kind === "subshell") return attempt(context, succeeds) ?? conditionInSubshell(context, command.body);
  const whole = /^(?:list|if|case|for|while|count)$/.test(command.kind) ? attempt(context, succeeds) : undefined;
  if (whole) return whole;
  if (before && (isAssignment(command) || /^(?:list|if|case|for|while|count)$/.test(command.kind))) {
    const { statements, isOk } = keptResult(context, command);
    before.push(...statements);
    return isOk;
  }
  const called = functionCallOf(context, command);
  if (called && context.outcome === "output") obstacle(context, "a function in $( ) that tests another");
  return called ? callFunction(context, called, "answer") : (plainTest(context, command) ?? succeeds());
}

/** What can neither change nor end anything needs no subshell. */
function conditionInSubshell(context: Context, body: Command): Expression {
  const plain = attempt(context, () => {
    const test = condition({ ...context, isInSubshell: true, leaves: "callback" }, body);
    return needsSubshell(context, test) || mayGiveUp(context, test) ? obstacle(context, "this subshell") : test;
  });
  const write = (inside: Context): Statement[] => context.output.statements(inside, body);
  return plain ?? binary(statusOfSubshell(context, write), "===", literal(0));
}

/** A test that stands by itself, and whose failure has the code 1. */
export function assertion(context: Context, test: Expression): Statement[] {
  if (context.isLast && !context.keptIn && context.outcome === "answer") return [returning(asBoolean(test))];
  if (isLiteral(test, true)) return [];
  if (!counts(context) && !wantsCode(context)) return effectsOf(test, context.facts);
  const end = context.isChecked ? [statement(exiting(1))] : withStatus(context, literal(1));
  return isLiteral(test, false) ? end : [ifElse(negated(test), end)];
}

/** A test or a function that stands by itself, and whose failure is not thrown by itself. */
export function judged(context: Context, command: Command, test: Expression): Statement[] {
  const needsCode = (counts(context) || wantsCode(context)) && !failsOnlyWithOne(context, command);
  if (!needsCode) return assertion(context, test);
  const { statements, status } = keptResult(context, command);
  return [...statements, ...withStatus(context.isChecked ? { ...context, isLast: false } : context, status)];
}
