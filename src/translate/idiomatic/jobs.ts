// `&` and `wait`.

import type { Command } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import {
  awaited,
  binary,
  call,
  convert,
  declare,
  global,
  ifElse,
  lambda,
  literal,
  member,
  method,
  optionalMember,
  reference,
  statement,
} from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, failure, obstacle } from "./context.js";
import { jobsOf } from "./parameters.js";
import { pipelineOf, tolerated } from "./template.js";
import { operandFrom } from "./values.js";

/** Like bash's, a job may outlive the script. So it has to be one pipe, which needs the script for nothing. */
export function background(context: Context, body: Command): Statement[] {
  const { facts, output } = context;
  const isOnePipe = (command: Command): boolean =>
    command.kind === "pipeline"
      ? command.stages.every(isOnePipe)
      : command.kind === "simple" && facts.graph.calleesOf(command.action).length === 0;
  if (!isOnePipe(unwrap(body)) || contains(body, ({ kind }) => kind === "process"))
    obstacle(context, "a job in the background that is more than one pipe of programs");
  const pipeline = method(pipelineOf({ ...context, isChecked: false }, body), "stdin", literal("null"));
  const job = method(method(tolerated(context, pipeline), "start"), "detach");
  const isAskedFor = output.units.uses("wait") || facts.symbols.named("!").length > 0;
  return [statement(isAskedFor ? method(jobsOf(context), "push", job) : job)];
}

/** The result of the job with one pid, if there is such a job. */
export function awaitedJob(context: Context, words: readonly Word[]): Expression {
  const [word, more] = words;
  if (!word || more || /^[-%]/.test(literalOf(word) ?? "")) obstacle(context, "this use of wait");
  assume(context, "numbers");
  const job = new Binding("job", "temporary");
  const hasPid = method(member(reference(job), "pids"), "includes", convert("Number", operandFrom(context, word)));
  return awaited(call(optionalMember(method(jobsOf(context), "find", lambda(hasPid, job)), "wait")));
}

export const codeIn = (result: Expression): Expression =>
  binary(optionalMember(result, "exitCode"), "??", literal(127));

export function waiting(context: Context, name: "wait" | "disown", words: readonly Word[]): Statement[] | undefined {
  if (name === "disown") return context.output.units.uses("wait") ? obstacle(context, "disown beside wait") : [];
  if (words.length === 0) {
    const job = new Binding("job", "temporary");
    const ends = method(jobsOf(context), "map", lambda(method(reference(job), "wait"), job));
    return [statement(awaited(method(global("Promise"), "all", ends)))];
  }
  // As an answer, it is a test like any other.
  if (context.isLast && context.outcome === "answer") return undefined;
  const result = awaitedJob(context, words);
  if (!context.isChecked && !context.isLast) return [statement(result)];
  const code = new Binding("code", "temporary", "number");
  const complaint = statement(failure("A job in the background has failed.", reference(code)));
  return [declare(code, codeIn(result)), ifElse(binary(reference(code), "!==", literal(0)), [complaint])];
}
