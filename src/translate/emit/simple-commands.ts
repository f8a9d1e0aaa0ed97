import { optionKey, SET_OPTIONS } from "../../syntax/shell-options.js";
import { callsUnknown } from "../analyse/calls.js";
import { Effect } from "../analyse/effects.js";
import { hole } from "../findings.js";
import type { Action, ActionOf, Assignment, Command, Redirection, Simple } from "../ir/commands.js";
import { isWord, unwrap } from "../ir/commands.js";
import { contains, forEachChild, forks, hasKind, type Node, namesAny } from "../ir/walk.js";
import type { Use, Word } from "../ir/words.js";
import { isList, isStatus, literalOf, textOf } from "../ir/words.js";
import {
  array,
  assign,
  awaited,
  binary,
  declare,
  ifElse,
  isFilled,
  literal,
  method,
  object,
  perform,
  reference,
  returning,
  runtime,
  setStatus,
  spread,
  statement,
  statusFor,
  succeed,
  variable,
} from "../tree/build.js";
import type { Expression, ShellCommand, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { RuntimeName } from "../tree/runtime-functions.js";
import { emitAssignments, emitDeclaration } from "./assignments.js";
import type { Context } from "./context.js";
import { emitInclusion, emitTrap } from "./inclusion.js";
import { failsApart, plainAction, plainCommand } from "./plain-commands.js";
import { emitMapfile, emitRead } from "./reading.js";
import {
  asBlock,
  bracketed,
  emitRedirections,
  firstLateOne,
  fitsTemplate,
  inTemplate,
  trapsSignals,
  withRedirections,
} from "./redirections.js";
import { emitArgument, emitArguments, emitText, params } from "./words.js";

/** Whether a command may leave the code around it by `return`, `break` or `continue`. */
export function jumpsOut(root: object, loops = 0, returns = true): boolean {
  let found = false;
  forEachChild([root], function visit(node: Node): void {
    if (node.kind === "return") found ||= returns;
    else if (node.kind === "break" || node.kind === "continue") found ||= node.depth > loops;
    else if (node.kind === "while" || node.kind === "for" || node.kind === "count")
      found ||= jumpsOut(Object.values(node), loops + 1, returns);
    else if (node.kind === "include" && node.isFile) found ||= jumpsOut(node.branches, loops, false);
    else if (node.kind !== "unit" && !forks(node)) forEachChild(node, visit);
  });
  return found;
}

/** Whether the values before a command can all be worked out before any of them is set. */
function areIndependent({ facts }: Context, env: readonly Assignment[]): boolean {
  const names = env.map(({ target }) => (target as Use).name);
  return env.every(
    ({ word = [], target }, index) =>
      !facts.mayBeReadOnly(target as Use) &&
      (index === 0 ||
        (!facts.does(word, Effect.substitutes | Effect.failsLine) && !namesAny(word, names.slice(0, index)))),
  );
}

/** Whether words name a program for certain. */
function namesProgram({ facts }: Context, action: Action): boolean {
  if (action.kind !== "call" && action.kind !== "exec") return false;
  const [first = []] = action.words;
  const name = literalOf(first);
  if (name === undefined) return facts.values.isOneWord(first) && first.some((part) => textOf([part])?.includes("/"));
  if (action.kind === "exec") return name !== "" && !name.startsWith("-");
  return (
    name !== "" &&
    !facts.program.isRuntime &&
    (action.skipsFunctions ||
      (facts.graph.named(name).length === 0 && facts.graph.named("command_not_found_handle").length === 0))
  );
}

export const valuesOf = (env: readonly Assignment[]): Word[] => env.map(({ word = [] }) => word);

/** A template works out the values before a command first, and bash last. Gives whether that makes no difference. */
function valuesMayGoFirst({ facts }: Context, { action, env, redirections }: Simple): boolean {
  const sides = [valuesOf(env), [action, redirections]];
  return (
    env.length === 0 ||
    (!env.some(({ target }) => facts.program.references.has((target as Use).name)) &&
      !facts.does(sides, Effect.writes) &&
      sides.some((side) => facts.isInert(side) && !contains(side, isStatus)))
  );
}

function fitsShell(context: Context, command: Simple): boolean {
  const { action, env, redirections } = command;
  return (
    namesProgram(context, action) &&
    areIndependent(context, env) &&
    redirections.every((each) => fitsTemplate(context, each)) &&
    firstLateOne(context, redirections) < 0 &&
    // The script goes on if `exec` cannot open a file.
    (action.kind !== "exec" ||
      redirections.every(({ mode, word }) => mode === "copy" || mode === "text" || literalOf(word) === "/dev/null")) &&
    valuesMayGoFirst(context, command)
  );
}

function shellCommand(context: Context, { action, env, redirections }: Simple): ShellCommand {
  const [first = [], ...rest] = (action as ActionOf<"call">).words;
  return {
    kind: "shellCommand",
    env: env.map(({ target, word = [] }) => [(target as Use).name, emitText(context, word)]),
    words: [emitText(context, first), ...emitArguments(context, rest)],
    redirections: redirections.map((each) => inTemplate(context, each)),
  };
}

/** Programs as one template, if their words mean the same outside the subshells that they run in. */
export function asTemplate(context: Context, commands: readonly Command[]): Expression | undefined {
  const fits = (command: Command): command is Simple =>
    command.kind === "simple" &&
    command.action.kind === "call" &&
    fitsShell(context, command) &&
    context.facts.isInert([valuesOf(command.env), command.redirections, command.action]);
  const stages = commands.map(unwrap);
  return stages.every(fits) && !context.facts.has("line numbers")
    ? { kind: "shell", commands: stages.map((each) => shellCommand(context, each)) }
    : undefined;
}

/** The test of `getopts`, which leaves `?` in its variable after the last option. */
export function emitGetopts(context: Context, { target, letters, words }: ActionOf<"getopts">): Expression {
  const next = runtime(
    "getopts",
    emitText(context, letters),
    words.length > 0 ? array(emitArguments(context, words)) : params(context),
  );
  return binary(binary(assign(variable(target), next), "!==", literal("")), "||", {
    kind: "unary",
    operator: "!",
    operand: assign(variable(target), runtime("noMoreOptions")),
  });
}

function emitJump(context: Context, action: ActionOf<"break" | "continue" | "return" | "exit">): Statement[] {
  const { loops, returns, unit } = context;
  const refuse = (problem: string, status: number): Statement[] => [
    statement(runtime("complain", `${action.kind}: ${problem}`)),
    perform("checkStatus", status),
  ];
  if ("depth" in action) {
    const loop = loops.at(-Math.min(action.depth, loops.length));
    if (loop)
      return [
        succeed(),
        statement(assign(reference(loop.status), literal(0))),
        { kind: loop.endsAtSuccess ? "break" : action.kind, label: loop.label },
      ];
    if (context.facts.program.isRuntime || unit.role === "handler")
      hole(`This ${action.kind} has no loop of its own around it. Set a variable, and test that in the loop.`);
    return context.isInForkedLoop ? [returning(literal(0))] : refuse("only meaningful in a loop", 0);
  }
  const args = emitArguments(context, action.words);
  const given = args.length > 0 ? [runtime("statusFrom", ...args)] : [];
  if (action.kind === "exit") return [statement(runtime("exit", ...given))];
  const wanted =
    given[0] ?? (unit.role === "function" && context.facts.inTraps.has(unit) ? runtime("statusBeforeTrap") : undefined);
  const status = wanted ? binary(wanted, "??", runtime("lastStatus")) : runtime("lastStatus");
  if (returns === "function") return [returning(status)];
  if (returns) return [setStatus(status), { kind: "break", label: returns }];
  if (context.facts.program.isRuntime || unit.role === "handler")
    hole("This return would have to leave a function that it is not written in. Use exit.");
  return refuse("can only return from a function or a sourced script", 2);
}

/** Those that `setOptions` takes. */
const TYPED_OPTIONS =
  /^(?:errexit|nounset|pipefail|xtrace|noglob|errtrace|functrace|allexport|noclobber|physical|(?:null|dot|ext|fail|nocase)glob|globstar|nocasematch|lastpipe|inherit_errexit)$/;

const replaceParams = (context: Context, words: readonly Expression[]): Statement =>
  statement(method(params(context), "splice", literal(0), literal(Number.POSITIVE_INFINITY), ...words));

function emitSet(context: Context, { options, words }: ActionOf<"set">): Statement[] {
  const typed = [...new Map(options)]
    .filter(([name]) => TYPED_OPTIONS.test(name))
    .map(([name, on]): [string, Expression] => [optionKey(name), literal(on)]);
  const others = options
    .filter(([name]) => !TYPED_OPTIONS.test(name))
    .map(([name, on]) =>
      perform("builtin", "shopt", (on ? "-s" : "-u") + (SET_OPTIONS.includes(name) ? "o" : ""), name),
    );
  const args = words ? [replaceParams(context, emitArguments(context, words))] : [];
  return [
    ...args,
    ...(typed.length > 0 ? [statement(runtime("setOptions", object(typed)))] : []),
    ...others,
    succeed(),
  ];
}

const OWN_FUNCTIONS = ["echo", "printf", "cd", "pwd", "pushd", "popd", "kill", "wait"] as const;

/** The status of `[` or `test`, if its end is written out. */
export function testStatusOf({ facts }: Context, action: Action, args: () => Expression[]): Expression | undefined {
  if (action.kind !== "builtin" || facts.has("$_")) return undefined;
  if (action.name === "test") return runtime("testStatus", ...args());
  return action.name === "[" && literalOf(action.words.at(-1)) === "]"
    ? runtime("testStatus", ...args().slice(0, -1))
    : undefined;
}

/** A function, a program or a builtin, with words that have been expanded. */
function emitCall(
  context: Context,
  command: Simple,
  action: ActionOf<"call" | "builtin" | "exec">,
  args: Expression[],
  areSaved: boolean,
): Statement {
  const named = (name: RuntimeName, ...rest: (string | Expression)[]): Statement =>
    statement(awaited({ ...runtime(name, ...rest), about: command }));
  if (action.kind === "exec") return named("builtin", "exec", ...args);
  if (action.kind === "call" && action.skipsFunctions) return named("builtin", "command", "--", ...args);
  // `call` stops the script if a builtin turns up that reaches its variables. No text of the script names one.
  if (action.kind === "call")
    return named(context.simplifies && !context.facts.reach.statefulCalls.has(action) ? "call" : "invoke", ...args);
  const status = areSaved ? undefined : testStatusOf(context, action, () => args);
  if (status) return perform("checkStatus", status);
  if (action.isRequired) return named("sourceOrExit", ...args);
  const own = OWN_FUNCTIONS.find((name) => name === action.name);
  return own ? named(own, ...args) : named("builtin", action.name, ...args);
}

function emitAction(
  context: Context,
  command: Simple,
  action: Exclude<Action, { kind: "call" | "builtin" | "exec" }>,
): Statement[] {
  switch (action.kind) {
    case "assignments":
      return emitAssignments(context, action.assignments);
    case "declare":
      return emitDeclaration(context, action);
    case "read":
      return [emitRead(context, command, action)];
    case "mapfile":
      return emitMapfile(context, action);
    case "getopts":
      return [perform("checkStatus", statusFor(emitGetopts(context, action)))];
    case "set":
      return emitSet(context, action);
    case "setFromText": {
      const text = action.word.every(({ quoted }) => quoted)
        ? emitText(context, action.word)
        : method(array([emitArgument(context, action.word)]), "join", literal(" "));
      return [replaceParams(context, [spread(awaited(runtime("readWords", text)))]), succeed()];
    }
    case "shift":
      return [perform("shift", params(context), ...(action.word ? [emitArgument(context, action.word)] : []))];
    case "trap":
      return emitTrap(context, action);
    case "include":
      return emitInclusion(context, action);
    default:
      return emitJump(context, action);
  }
}

function withEnv(context: Context, env: readonly Assignment[], jumps: boolean, body: () => Statement[]): Statement[] {
  const [first] = env;
  if (!first) return body();
  const group = areIndependent(context, env) ? env : [first];
  const values = object(group.map(({ target, word = [] }) => [(target as Use).name, emitText(context, word)]));
  const inner = withEnv(context, env.slice(group.length), jumps, body);
  return jumps ? bracketed("endEnv", runtime("beginEnv", values), inner) : [perform("withEnv", values, asBlock(inner))];
}

/** Whether a word may expand to no word at all. */
const mayVanish = (word: Word): boolean => word.every((part) => part.kind !== "text" && (!part.quoted || isList(part)));

/** Redirections without a command, which keep the status unless they fail. */
function openOnly(context: Context, redirections: readonly Redirection[]): Statement[] {
  if (redirections.length === 0) return [];
  const status = new Binding("status", "temporary", "number");
  const keep = (): Statement[] => [setStatus(reference(status))];
  return [declare(status, runtime("lastStatus")), ...withRedirections(context, redirections, false, keep)];
}

/** What the redirections of a command belong to, if a trap could tell when they end. */
function ownerOf(context: Context, action: Action): "command" | "function" | undefined {
  const { facts } = context;
  const isProgram =
    facts.graph.callsProgram(action) || (action.kind === "call" && !action.name && !facts.has("reads text"));
  if (isProgram && trapsSignals(context)) return "command";
  if (action.kind === "builtin" && /^(?:wait|kill)$/.test(action.name) && facts.has("signal traps")) return "command";
  if (!facts.has("ERR trap") && !(facts.has("EXIT trap") && facts.has("errexit"))) return undefined;
  if (action.kind === "call" || action.kind === "include" || callsUnknown(action)) return "function";
  return action.kind === "exit" || action.kind === "exec" ? undefined : "command";
}

export function emitSimple(context: Context, command: Simple): Statement[] {
  const { action, env, redirections } = command;
  const { facts } = context;
  const plain = context.simplifies && plainCommand(context, command);
  if (plain) return plain;
  const jumps = jumpsOut(action);
  const owner = ownerOf(context, action);
  const around = (body: () => Statement[]): Statement[] => {
    // Values are worked out before the redirections are made, unless those would see the variables.
    const isEnvFirst = facts.does(env, Effect.substitutes) && !hasKind(redirections, "use");
    if (isEnvFirst)
      return withEnv(context, env, jumps, () => withRedirections(context, redirections, jumps, body, owner));
    return withRedirections(context, redirections, jumps, () => withEnv(context, env, jumps, body), owner);
  };
  if (action.kind === "assignments")
    return [...emitAction(context, command, action), ...openOnly(context, redirections)];
  const names = env.map(({ target }) => (target as Use).name);
  const values =
    action.kind === "declare" ? action.operands.map((each) => (isWord(each) ? each : [each.word, each.items])) : [];
  if (names.includes("IFS") ? hasKind(values, "use") : namesAny(values, names))
    hole("A variable is both set for this command and used in its arguments. Use two names.");
  if (action.kind !== "call" && action.kind !== "builtin" && action.kind !== "exec")
    return around(() => emitAction(context, command, action));
  // bash makes a program's redirections in the process that it has forked for it.
  if (fitsShell(context, command)) {
    const run = perform(action.kind === "exec" ? "exec" : "run", {
      kind: "shell",
      commands: [shellCommand(context, command)],
    });
    const isForked = action.kind === "call" && failsApart(context, command) && facts.isInert(action);
    return [isForked ? perform("subshell", asBlock([run])) : run];
  }
  if (action.kind === "exec" && action.words.length === 0)
    return [perform("redirectScript", ...emitRedirections(context, redirections))];
  const seesEnv =
    env.length > 0 &&
    action.words.some((word) => textOf(word) === undefined) &&
    (names.includes("IFS") || names.includes("HOME") || namesAny(action.words, names));
  const isEarly =
    env.length + redirections.length > 0 &&
    (seesEnv ||
      facts.does(action.words, Effect.substitutes | Effect.writes) ||
      // A word that fails keeps a file from being made, and leaves the trap its own output.
      (redirections.some(({ mode }) => mode !== "copy" || facts.inTraps.size > 0) &&
        facts.does(action.words, Effect.aborts | Effect.failsLine)) ||
      (redirections.some(({ mode }) => mode !== "copy") &&
        action.words.some((word) => !facts.values.isOneWord(word) && !word.every(({ quoted }) => quoted))));
  const mayBeEmpty =
    action.kind === "call" &&
    action.words.every(mayVanish) &&
    (env.length > 0 || facts.does(action.words, Effect.substitutes));
  const args = emitArguments(context, action.words);
  if (!isEarly && !mayBeEmpty)
    return around(() => plainAction(context, command) ?? [emitCall(context, command, action, args, false)]);
  const words = new Binding("words", "temporary", "array");
  const run = around(() => [emitCall(context, command, action, [spread(reference(words))], true)]);
  if (!mayBeEmpty) return [declare(words, array(args)), ...run];
  const nothing = env.length > 0 ? emitAssignments(context, env) : [perform("checkStatus", runtime("lastStatus"))];
  return [
    declare(words, array(args)),
    ifElse(isFilled(reference(words)), run, [...nothing, ...openOnly(context, redirections)]),
  ];
}
