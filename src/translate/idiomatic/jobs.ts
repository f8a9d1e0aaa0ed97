// `&` and `wait`.

import type { Command } from "../ir/commands.js";
import { isWord, unwrap } from "../ir/commands.js";
import { hasKind } from "../ir/walk.js";
import type { Use, Word } from "../ir/words.js";
import { literalOf, variableIn } from "../ir/words.js";
import {
  assign,
  awaited,
  binary,
  lambda,
  literal,
  method,
  reference,
  runtime,
  spread,
  statement,
} from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { obstacle } from "./context.js";
import { jobsOf } from "./parameters.js";
import { isSilent, templateOf, tolerated } from "./template.js";
import { operandFrom } from "./values.js";

/** The variable of a `name=$!` that can hold the job itself, since it is set only there and never read before. */
function handleIn(context: Context, command: Command | undefined): Binding | undefined {
  const action = command?.kind === "simple" && command.redirections.length === 0 ? command.action : undefined;
  const [only, more] = action?.kind === "assignments" ? action.assignments : [];
  if (!action || !only || more || isWord(only.target) || only.appends || variableIn(only.word)?.name !== "!")
    return undefined;
  const { facts, output } = context;
  const [home, { accesses }] = [output.variables.homeOf(only.target), facts.symbols.of(only.target)];
  const isOnlyThere = accesses.every(({ use, stored, isSet }) => (stored ? use === only.target : isSet));
  if (home.kind !== "own" || home.binding.initial || !isOnlyThere || only.subscript) return undefined;
  output.needless.add(action);
  return Object.assign(home.binding, { type: "job" });
}

/** Like bash's, a job may outlive the script. So it has to be one pipe, which needs the script for nothing. */
export function background(context: Context, body: Command, next?: Command): Statement[] {
  const { facts, output } = context;
  const isOnePipe = (command: Command): boolean =>
    command.kind === "pipeline"
      ? command.stages.every(isOnePipe)
      : command.kind === "simple" && facts.graph.calleesOf(command.action).length === 0;
  if (!isOnePipe(unwrap(body)) || hasKind(body, "process"))
    obstacle(context, "a job in the background that is more than one pipe of programs");
  if (context.outcome === "output" && !isSilent(body)) obstacle(context, "a job in the background of $( )");
  const pipeline = method(templateOf(context, body, "subshell"), "stdin", literal("null"));
  const job = method(method(tolerated(pipeline), "start"), "detach");
  const handle = handleIn(context, next);
  if (!handle) {
    const isAskedFor = output.units.uses("wait") || facts.symbols.named("!").length > 0;
    return [statement(isAskedFor ? method(jobsOf(context), "push", job) : job)];
  }
  const isByName = facts.flow
    .builtins("wait")
    .every(({ node }) => isKeptPid(context, variableIn(node.action.words[0])));
  const needsList = !isByName || facts.symbols.accessesOf("!").length > 1;
  const listed = needsList ? [statement(method(jobsOf(context), "push", reference(handle)))] : [];
  return [statement(assign(reference(handle), job)), ...listed];
}

function isKeptPid({ output }: Context, use: Use | undefined): boolean {
  const home = use && use.name !== "!" ? output.variables.homeOf(use) : undefined;
  return home?.kind === "own" && home.binding.type === "job";
}

/** `wait` for one job, as its status. */
export function codeOfJob(context: Context, words: readonly Word[]): Expression {
  const [word, more] = words;
  if (!word || more || /^[-%]/.test(literalOf(word) ?? "")) obstacle(context, "this use of wait");
  const use = variableIn(word);
  const home = use && isKeptPid(context, use) ? context.output.variables.homeOf(use) : undefined;
  if (home?.kind === "own") return awaited(runtime("waitFor", reference(home.binding)));
  const job = new Binding("job", "temporary");
  const hasPid = (): Expression => binary(runtime("pidOf", reference(job)), "===", operandFrom(context, word));
  const found =
    use?.name === "!"
      ? method(jobsOf(context), "at", literal(-1))
      : method(jobsOf(context), "find", lambda(hasPid(), job));
  return awaited(runtime("waitFor", found));
}

/** `wait` for all jobs, and `disown`. */
export function waiting(context: Context, name: "wait" | "disown"): Statement[] {
  if (name === "disown") return context.output.units.uses("wait") ? obstacle(context, "disown beside wait") : [];
  return [statement(awaited(runtime("waitFor", spread(jobsOf(context)))))];
}
