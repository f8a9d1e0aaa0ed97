// Commands whose status is tested.

import type { Command, Simple } from "../ir/commands.js";
import { isWord, unwrap } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains } from "../ir/walk.js";
import { literalOf } from "../ir/words.js";
import {
  assign,
  awaited,
  binary,
  declare,
  ifElse,
  literal,
  member,
  method,
  reference,
  returning,
  runtime,
  statement,
  statusFor,
} from "../tree/build.js";
import { isLiteral, isPure } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { substitutionIn } from "./assignments.js";
import type { Context } from "./context.js";
import { assume, attempt, failure, obstacle } from "./context.js";
import { asForm, assumeAnyCode, callFunction, functionCallOf } from "./functions.js";
import { targetOf } from "./homes.js";
import { awaitedJob, codeIn } from "./jobs.js";
import { invocationOf, lookUp } from "./plain-values.js";
import { pipelineOf, templateOf, tolerated } from "./template.js";
import { asBoolean, bracketTest, doubleBracketTest, formulaTest, negated } from "./tests.js";
import { textFrom } from "./values.js";

/** A test that takes no program. */
export function plainTest(outer: Context, given: Command): Expression | undefined {
  const [command, context] = [unwrap(given), { ...outer, isInTest: true }];
  if (command.kind === "test") return doubleBracketTest(context, command.test);
  if (command.kind === "calculate")
    return command.calculation.kind === "formula" ? formulaTest(context, command.calculation.formula) : undefined;
  const invocation = invocationOf(context, command);
  if (!invocation) return undefined;
  const { name, words, hasRedirectedOutput } = invocation;
  if (name === "test" || (name === "[" && literalOf(words.at(-1)) === "]"))
    return bracketTest(context, name === "[" ? words.slice(0, -1) : words);
  if (/^(?:true|false|:)$/.test(name ?? "") && words.length === 0) return literal(name !== "false");
  const found = hasRedirectedOutput || name === "hash" ? lookUp(context, invocation) : undefined;
  if (found) return binary(found, "!==", literal(undefined));
  if (name === "wait") return binary(codeIn(awaitedJob(context, words)), "===", literal(0));
  // `if $flag`, with a variable that holds true or false.
  const { action } = command as Simple;
  const [flag, more] = action.kind === "call" && name === undefined ? action.words : [];
  return flag && !more && context.facts.values.of(flag).every((shape) => shape === "true" || shape === "false")
    ? binary(textFrom(context, flag), "===", literal("true"))
    : undefined;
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

function keptAnswer(context: Context, command: Command): Kept {
  const invocation = invocationOf(context, command);
  if (invocation?.name === "wait") {
    const code = new Binding("code", "temporary", "number");
    const statements = [declare(code, codeIn(awaitedJob(context, invocation.words)))];
    return { statements, isOk: binary(reference(code), "===", literal(0)), status: reference(code) };
  }
  if (command.kind === "and" || command.kind === "or") obstacle(context, "the status of this chain");
  const called = functionCallOf(context, command);
  if (called) assumeAnyCode(context, called.unit);
  const binding = new Binding("isOk", "temporary", "boolean");
  const isOk = reference(binding);
  return { statements: [declare(binding, asBoolean(condition(context, command)))], isOk, status: statusFor(isOk) };
}

/** Runs a command, which may be `name=$(programs)`, and keeps its status for what follows. */
export function keptResult(context: Context, given: Command): Kept {
  const command = unwrap(given);
  if (isAnswering(context, command)) return keptAnswer(context, command);
  const [only, more] =
    command.kind === "simple" && command.action.kind === "assignments" ? command.action.assignments : [];
  const body = only && !more && !only.appends && !only.subscript ? substitutionIn(only.word) : undefined;
  const called = body && functionCallOf(context, body);
  if (called) obstacle(context, `the status of ${called.unit.name} in $( )`, asForm(called.unit, "pipeline"));
  const pipeline = body
    ? method(templateOf(context, body, "subshell"), "stdout", literal("capture"))
    : pipelineOf(context, command);
  const binding = new Binding("result", "temporary");
  const result = reference(binding);
  const statements = [declare(binding, awaited(tolerated(context, pipeline)))];
  if (body && only && !isWord(only.target))
    statements.push(
      statement(assign(targetOf(context, only.target), runtime("trimNewlines", member(result, "stdout")))),
    );
  return { statements, isOk: member(result, "ok"), status: member(result, "exitCode") };
}

export const isAssignment = (command: Command): boolean =>
  command.kind === "simple" && command.action.kind === "assignments";

const changesShell =
  ({ facts }: Context) =>
  (node: Node): boolean =>
    /^(?:assignment|assign|update)$/.test(node.kind) ||
    (node.kind === "call" && facts.graph.calleesOf(node).length > 0);

/** `before` takes the statements that have to come first, where there is room for any. */
export function condition(context: Context, given: Command, before?: Statement[]): Expression {
  const command = unwrap(given);
  const succeeds = (): Expression => {
    assume(context, "programs");
    return awaited(method(pipelineOf(context, command), "succeeds"));
  };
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
  if (isAssignment(command) && before) {
    const { statements, isOk } = keptResult(context, command);
    before.push(...statements);
    return isOk;
  }
  // What cannot change anything needs no subshell.
  if (command.kind === "subshell" && !contains(command.body, changesShell(context)))
    return attempt(context, succeeds) ?? condition(context, command.body);
  const called = functionCallOf(context, command);
  if (called && context.outcome === "output") obstacle(context, "a function in $( ) that tests another");
  return called ? callFunction(context, called, "answer") : (plainTest(context, command) ?? succeeds());
}

/** A test that stands by itself. */
export function assertion(context: Context, test: Expression): Statement[] {
  if (context.isLast && context.outcome === "answer") return [returning(asBoolean(test))];
  const counts = context.isChecked || (context.isLast && context.outcome === "status");
  if (isLiteral(test, true) || (!counts && isPure(test))) return [];
  if (!counts) return [statement(test)];
  const end = statement(failure(`This failed: ${context.place.text.split("\n", 1)[0]}`));
  return isLiteral(test, false) ? [end] : [ifElse(negated(test), [end])];
}
