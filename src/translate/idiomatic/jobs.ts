// `&` and `wait`.

import type { Action, Command } from "../ir/commands.js";
import { actionOf, declaredUse, plainAssignmentOf, unwrap } from "../ir/commands.js";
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
function keptPidIn({ facts, output }: Context, command: Command | undefined): Binding | undefined {
  const action = command?.kind === "simple" && command.redirections.length === 0 ? command.action : undefined;
  const only = plainAssignmentOf(action);
  const target = only && variableIn(only.word)?.name === "!" && declaredUse(only);
  if (!target || facts.commandBefore(command as Command)?.kind !== "background") return undefined;
  const home = output.variables.homeOf(target);
  const isOnlyThere = facts.symbols
    .of(target)
    .accesses.every(({ use, stored, isSet }) => (stored ? use === target : isSet));
  return home.kind === "own" && !home.binding.initial && isOnlyThere
    ? Object.assign(home.binding, { type: "job" })
    : undefined;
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
  if (context.outcome === "output" && !isSilent(context, body)) obstacle(context, "a job in the background of $( )");
  const pipeline = method(templateOf(context, body, "subshell"), "stdin", literal("null"));
  const job = method(method(tolerated(pipeline), "start"), "detach");
  const handle = keptPidIn(context, next);
  if (!handle) {
    const isAskedFor = output.units.uses("wait") || facts.symbols.named("!").length > 0;
    return [statement(isAskedFor ? method(jobsOf(context), "push", job) : job)];
  }
  output.needless.add(actionOf(next) as Action);
  const takesAll = facts.symbols
    .accessesOf("!")
    .map(({ item }) => keptPidIn(context, item?.command))
    .every(Boolean);
  const isByName = facts.flow
    .builtins("wait")
    .every(({ node }) => isKeptPid(context, variableIn(node.action.words[0])));
  const listed = isByName && takesAll ? [] : [statement(method(jobsOf(context), "push", reference(handle)))];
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
  const waits = context.facts.flow.builtins("wait");
  const forAll = waits.find(({ node }) => node.action.words.length === 0);
  const isForgotten =
    forAll?.unit === context.unit &&
    waits.indexOf(forAll) < waits.findIndex(({ node }) => node.action.words[0] === word);
  if (isForgotten) obstacle(context, "wait for one job after wait for all");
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
