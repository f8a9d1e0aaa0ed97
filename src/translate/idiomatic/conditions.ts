// Commands whose status is tested.

import type { Command, Simple } from "../ir/commands.js";
import { isWord, unwrap } from "../ir/commands.js";
import { literalOf } from "../ir/words.js";
import {
  assign,
  awaited,
  binary,
  declare,
  literal,
  member,
  method,
  reference,
  runtime,
  statement,
} from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { substitutionIn, targetOf } from "./assignments.js";
import type { Context } from "./context.js";
import { assume, attempt, obstacle } from "./context.js";
import { callFunction, functionCallOf } from "./functions.js";
import { invocationOf, lookUp } from "./plain-values.js";
import { isSilent, templateOf } from "./template.js";
import { bracketTest, doubleBracketTest, formulaTest, negated } from "./tests.js";
import { textFrom } from "./values.js";

/** Commands as a pipeline whose output goes where the script's does. */
export function pipelineOf(context: Context, command: Command): Expression {
  if (context.outcome === "output" && !isSilent(command))
    obstacle(context, "a function in $( ) that may print before its last command");
  return templateOf(context, command);
}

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
  // `if $flag`, with a variable that holds true or false.
  const { action } = command as Simple;
  const [flag, more] = action.kind === "call" && name === undefined ? action.words : [];
  return flag && !more && context.facts.values.of(flag).every((shape) => shape === "true" || shape === "false")
    ? binary(textFrom(context, flag), "===", literal("true"))
    : undefined;
}

export interface Kept {
  readonly statements: Statement[];
  readonly result: Expression;
}

/** Runs programs, or `name=$(programs)`, and keeps the result for what follows. */
export function keptResult(context: Context, given: Command): Kept {
  const command = unwrap(given);
  const [only, more] =
    command.kind === "simple" && command.action.kind === "assignments" ? command.action.assignments : [];
  const body = only && !more && !only.appends && !only.subscript ? substitutionIn(only.word) : undefined;
  const pipeline = body
    ? method(templateOf(context, body, "subshell"), "stdout", literal("capture"))
    : pipelineOf(context, command);
  const binding = new Binding("result", "temporary");
  const result = reference(binding);
  const statements = [declare(binding, awaited(method(pipeline, "nothrow")))];
  if (body && only && !isWord(only.target))
    statements.push(
      statement(assign(targetOf(context, only.target), runtime("trimNewlines", member(result, "stdout")))),
    );
  return { statements, result };
}

export const isAssignment = (command: Command): boolean =>
  command.kind === "simple" && command.action.kind === "assignments";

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
    const { statements, result } = keptResult(context, command);
    before.push(...statements);
    return member(result, "ok");
  }
  const called = functionCallOf(context, command);
  if (called && context.outcome === "output") obstacle(context, "a function in $( ) that tests another");
  return called ? callFunction(context, called, "answer") : (plainTest(context, command) ?? succeeds());
}
