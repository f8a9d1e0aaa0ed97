// One simple command as statements.

import type { ActionOf, Command, Simple } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import {
  assign,
  awaited,
  binary,
  call,
  declare,
  global,
  ifElse,
  literal,
  member,
  method,
  reference,
  returning,
  statement,
} from "../tree/build.js";
import { isLiteral, isPure } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { assignment, declaration, removal, targetOf } from "./assignments.js";
import { condition, pipelineOf, plainTest } from "./conditions.js";
import type { Context } from "./context.js";
import { assume, failure, obstacle, ofProcess } from "./context.js";
import type { Printing } from "./echo.js";
import { printingOf } from "./echo.js";
import { ending } from "./endings.js";
import { callFunction, functionCallOf, inlinedMain } from "./functions.js";
import { argumentList } from "./parameters.js";
import { invocationOf, lookUp } from "./plain-values.js";
import { isSilent, templateOf } from "./template.js";
import { asBoolean, negated } from "./tests.js";
import { asNumber, operandFrom, textFrom } from "./values.js";
import { environment } from "./variables.js";

/** The options that a template follows by itself, or that change nothing for one. */
const KNOWN_OPTIONS =
  /^(?:errexit|nounset|pipefail|xtrace|errtrace|functrace|inherit_errexit|nullglob|globstar|extglob|verbose)$/;

/** Runs programs as a step, as the answer of a function, or for its text. */
export function programs(context: Context, command: Command): Statement[] {
  const { isLast, outcome, isChecked } = context;
  if (isLast && outcome === "answer") return [returning(asBoolean(condition(context, command)))];
  if (isLast && outcome === "output" && !isSilent(command))
    return [returning(awaited(method(templateOf(context, command), "text")))];
  const pipeline = pipelineOf(context, command);
  return [statement(awaited(isChecked || isLast ? pipeline : method(pipeline, "nothrow")))];
}

/** A test that stands by itself. */
export function assertion(context: Context, test: Expression): Statement[] {
  if (context.isLast && context.outcome === "answer") return [returning(asBoolean(test))];
  if (isLiteral(test, true) || (!context.isChecked && !context.isLast && isPure(test))) return [];
  if (!context.isChecked && !context.isLast) return [statement(test)];
  const end = statement(failure(`This failed: ${context.place.text.split("\n", 1)[0]}`));
  return isLiteral(test, false) ? [end] : [ifElse(negated(test), [end])];
}

function printing(context: Context, { text, endsLine, stream }: Printing): Statement[] {
  if (stream === "stdout" && context.outcome === "output")
    return context.isLast
      ? [returning(text)]
      : obstacle(context, "a function in $( ) that prints before its last command");
  if (!endsLine) return [statement(method(ofProcess(stream), "write", text))];
  return [
    statement(method(global("console"), stream === "stdout" ? "log" : "error", ...(isLiteral(text, "") ? [] : [text]))),
  ];
}

/** The one folder after `cd` or `pushd`. */
export function folderOf(context: Context, words: readonly Word[]): Expression {
  const [folder, more] = words.filter((word) => !/^-[P-]$/.test(literalOf(word) ?? ""));
  if (!folder || more || /^[-+]/.test(literalOf(folder) ?? "")) obstacle(context, "this way to name a folder");
  assume(context, "directories");
  if (!context.isChecked) assume(context, "failures");
  return operandFrom(context, folder);
}

/** `: "${NAME:=default}"` and `: "${NAME:?why}"`. */
function expansionsOnly(context: Context, words: readonly Word[]): Statement[] {
  return words.flat().flatMap((part) => {
    if (part.kind === "text") return [];
    const { source, operator } = part.kind === "parameter" ? part : obstacle(context, "this word after :");
    if (source.kind !== "variable" || operator?.kind !== "default" || operator.action !== "=") {
      const value = textFrom(context, [part]);
      if (value.kind === "binary" && value.operator === "||" && operator?.kind === "default" && operator.action === "?")
        return ifElse(negated(value.left), [statement(value.right)]);
      return isPure(value) ? [] : statement(value);
    }
    const target = targetOf(context, source.use);
    if (!operator.ifEmpty && target.kind === "reference")
      obstacle(context, `telling whether ${source.use.name} is set or only empty`);
    return statement(assign(target, textFrom(context, operator.word), operator.ifEmpty ? "||=" : "??="));
  });
}

function setOptions(context: Context, { options, words }: ActionOf<"set">): Statement[] {
  const { output } = context;
  if (words) obstacle(context, "setting the arguments");
  for (const [name, on] of options) {
    if (!KNOWN_OPTIONS.test(name)) obstacle(context, `the option ${name}`);
    const coversAll = on && output.programs.length === 0 && context.isTopLevel && !context.facts.has("-xtrace");
    if (name === "xtrace" && output.tracing !== "all") output.tracing = coversAll ? "all" : on;
  }
  return [];
}

/** `cd -` goes back to where the `cd` before it came from, so in a script that has one, each keeps that. */
function changeFolder(context: Context, words: readonly Word[], isQuiet: boolean): Statement[] {
  const isBack = (given: readonly Word[]): boolean => literalOf(given[0]) === "-";
  const goesBack = context.facts.flow.sites.some(
    ({ node }) =>
      node.kind === "simple" &&
      node.action.kind === "builtin" &&
      node.action.name === "cd" &&
      isBack(node.action.words),
  );
  if (!goesBack) return [statement(call(ofProcess("chdir"), folderOf(context, words)))];
  assume(context, "directories");
  const [old, here] = [environment("OLDPWD"), new Binding("here", "temporary", "string")];
  const folder = isBack(words)
    ? binary(old, "??", failure("There is no folder to go back to."))
    : folderOf(context, words);
  const shown =
    isBack(words) && !isQuiet
      ? printing({ ...context, isLast: false }, { text: call(ofProcess("cwd")), endsLine: true, stream: "stdout" })
      : [];
  return [
    declare(here, call(ofProcess("cwd"))),
    statement(call(ofProcess("chdir"), folder)),
    statement(assign(old, reference(here))),
    ...shown,
  ];
}

function builtin(context: Context, command: Simple): Statement[] | undefined {
  const invocation = invocationOf(context, command);
  const { name, words = [] } = invocation ?? {};
  if (name === "unset") return removal(context, words);
  if (name === ":") return expansionsOnly(context, words);
  if (name === "umask" && words.length === 1 && !context.isInSubshell && /^[0-7]+$/.test(literalOf(words[0]) ?? ""))
    return [statement(call(ofProcess("umask"), global(`0o${literalOf(words[0])}`)))];
  const found = context.outcome === "status" && name === "command" ? lookUp(context, invocation) : undefined;
  if (found && !invocation?.hasRedirectedOutput && context.isChecked)
    return printing(context, {
      text: binary(found, "??", failure(`This failed: ${context.place.text}`)),
      endsLine: true,
      stream: "stdout",
    });
  if (name !== "cd" && name !== "pushd") return undefined;
  if (context.isWithin) obstacle(context, "cd in this place of a subshell, or after pushd");
  return changeFolder(context, words, invocation?.hasRedirectedOutput === true);
}

function functionStep(context: Context, command: Simple): Statement[] | undefined {
  const { isLast, isChecked, outcome } = context;
  const called = functionCallOf(context, command);
  if (!called) return undefined;
  if (isLast && outcome !== "status") return [returning(callFunction(context, called, outcome))];
  if (outcome === "output" && !onlyComplains(context, called.unit.body))
    obstacle(context, "a function in $( ) that calls another before its last command");
  return (
    inlinedMain(context, called) ?? [
      statement(
        callFunction(context, called, isChecked || onlyComplains(context, called.unit.body) ? "status" : "answer"),
      ),
    ]
  );
}

/** Whether all that a function does is to print on stderr, and perhaps to exit. */
function onlyComplains(context: Context, body: Command): boolean {
  if (body.kind === "list") return body.items.every(({ command }) => onlyComplains(context, command));
  if (body.kind !== "simple") return false;
  const { action } = body;
  return (
    action.kind === "exit" ||
    (action.kind === "builtin" &&
      /^(?:echo|printf)$/.test(action.name) &&
      (isSilent(body) || context.outcome !== "output"))
  );
}

export function simpleCommand(context: Context, command: Simple): Statement[] {
  const { action, env, redirections } = command;
  const isBare = env.length + redirections.length === 0;
  const isProgram =
    /^(?:call|builtin|exec)$/.test(action.kind) || (action.kind === "assignments" && action.assignments.length === 0);
  if (!isBare && !isProgram) obstacle(context, "a redirection or a variable on this command");
  switch (action.kind) {
    case "assignments":
      return isBare ? action.assignments.flatMap((each) => assignment(context, each)) : programs(context, command);
    case "declare":
      return declaration(context, action);
    case "set":
      return setOptions(context, action);
    case "shift": {
      const args =
        context.isInSubshell && context.leaves === "callback"
          ? obstacle(context, "shift in a subshell")
          : argumentList(context);
      assume(context, "unset");
      return [
        statement(
          action.word
            ? method(args, "splice", literal(0), asNumber(context, action.word))
            : call(member(args, "shift")),
        ),
      ];
    }
    case "exit":
    case "return":
      return ending(context, action);
    case "break":
    case "continue":
      return [
        {
          kind: action.kind,
          label: context.loops.at(-action.depth) ?? obstacle(context, `${action.kind} in this place`),
        },
      ];
    case "exec": {
      if (context.leaves !== "script" || context.facts.has("EXIT trap"))
        obstacle(context, "exec in a function, or after a trap");
      return [statement(awaited(templateOf(context, command, "subshell"))), returning()];
    }
    case "call":
    case "builtin": {
      const printed = printingOf(context, command);
      if (printed) return printing(context, printed);
      const own = builtin(context, command) ?? functionStep(context, command);
      const test = own ? undefined : plainTest(context, command);
      return own ?? (test ? assertion(context, test) : programs(context, command));
    }
    default:
      return obstacle(
        context,
        action.kind === "trap" ? "a trap in this place" : action.kind === "include" ? "eval" : action.kind,
      );
  }
}
