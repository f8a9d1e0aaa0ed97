// One simple command as statements.

import type { ActionOf, Command, List, Simple } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import {
  assign,
  awaited,
  binary,
  call,
  concat,
  global,
  ifElse,
  literal,
  member,
  method,
  returning,
  statement,
} from "../tree/build.js";
import { isLiteral, isPure, partsOf } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { assignment, declaration, removal } from "./assignments.js";
import { assertion, condition, plainTest } from "./conditions.js";
import type { Context } from "./context.js";
import { assume, failure, obstacle, ofProcess } from "./context.js";
import type { Printing } from "./echo.js";
import { printingOf } from "./echo.js";
import { ending, exitWith } from "./endings.js";
import { folderChange } from "./folders.js";
import { assumeAnyCode, callFunction, formOfStep, functionCallOf, inlinedMain } from "./functions.js";
import { targetOf } from "./homes.js";
import { waiting } from "./jobs.js";
import { argumentList } from "./parameters.js";
import { invocationOf, lookUp } from "./plain-values.js";
import { reading } from "./reading.js";
import { settings, settingsFile } from "./settings.js";
import { returnsWell, substitutes } from "./statuses.js";
import { isSilent, pipelineOf, templateOf, tolerated } from "./template.js";
import { asBoolean, negated } from "./tests.js";
import { changedTrap, hasExitTrap } from "./traps.js";
import { asNumber, textFrom } from "./values.js";

/** Runs programs as a step, as the answer of a function, or for its text. */
export function programs(context: Context, command: Command): Statement[] {
  const { isLast, outcome, isChecked } = context;
  if (isLast && outcome === "answer") return [returning(asBoolean(condition(context, command)))];
  const counts = isChecked || (isLast && outcome === "status");
  const judged = (pipeline: Expression): Expression => (counts ? pipeline : tolerated(context, pipeline));
  if (isLast && outcome === "output" && !isSilent(command))
    return [returning(awaited(method(judged(templateOf(context, command)), "text")))];
  return [statement(awaited(judged(pipelineOf(context, command))))];
}

function withoutFinalNewlines(text: Expression): Expression {
  const parts = partsOf(text);
  const end = parts.at(-1);
  return typeof end === "string" ? concat([...parts.slice(0, -1), end.replace(/\n+$/, "")]) : text;
}

function printing(context: Context, { text, endsLine, stream }: Printing): Statement[] {
  if (stream === "stdout" && context.outcome === "output")
    return context.isLast
      ? [returning(withoutFinalNewlines(text))]
      : obstacle(context, "a function in $( ) that prints before its last command");
  if (!endsLine) return [statement(method(ofProcess(stream), "write", text))];
  return [
    statement(method(global("console"), stream === "stdout" ? "log" : "error", ...(isLiteral(text, "") ? [] : [text]))),
  ];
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

function builtin(context: Context, command: Simple): Statement[] | undefined {
  const invocation = invocationOf(context, command);
  const { name, words = [] } = invocation ?? {};
  if (name === "unset") return removal(context, words);
  if (name === "source") return settingsFile(context, words);
  // A module remembers no program's place, so it has none to forget.
  if (name === "hash" && words.length === 1 && literalOf(words[0]) === "-r") return [];
  if (name === ":") return expansionsOnly(context, words);
  if (name === "umask" && words.length === 1 && !context.isInSubshell && /^[0-7]+$/.test(literalOf(words[0]) ?? ""))
    return [statement(call(ofProcess("umask"), global(`0o${literalOf(words[0])}`)))];
  const found = context.outcome === "status" && name === "command" ? lookUp(context, invocation) : undefined;
  if (found && !invocation?.hasRedirectedOutput && (context.isChecked || context.isLast))
    return printing(context, {
      text: binary(found, "??", failure(`This failed: ${context.place.text}`)),
      endsLine: true,
      stream: "stdout",
    });
  if (name === "wait" || name === "disown") return waiting(context, name, words);
  return invocation && folderChange(context, invocation);
}

function functionStep(context: Context, command: Simple): Statement[] | undefined {
  const { isLast, outcome } = context;
  const called = functionCallOf(context, command);
  if (!called) return undefined;
  const isQuiet = onlyComplains(context, called.unit.body);
  if (isLast && outcome !== "status" && !isQuiet) return [returning(callFunction(context, called, outcome))];
  if (outcome === "output" && !isQuiet)
    obstacle(context, "a function in $( ) that calls another before its last command");
  const inlined = inlinedMain(context, called);
  if (inlined) return inlined;
  const form = formOfStep(context, called.unit);
  const value = callFunction(context, called, form);
  const counts =
    context.output.choices.forms.has(called.unit) && form !== "ignored" && !returnsWell(context, called.unit);
  if (counts) assumeAnyCode(context, called.unit);
  return counts ? assertion(context, value) : [statement(value)];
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

/** A command as a list of its own, which is where a sourced file is put in its place. */
const listAround = ({ place }: Context, command: Command): List => ({
  kind: "list",
  items: [{ kind: "item", command, place, startsLine: true, comments: [] }],
  comments: [],
});

/** The status of assignments is that of their last substitution, which matters at the end even without `set -e`. */
function assignments(context: Context, command: Simple, action: ActionOf<"assignments">): Statement[] {
  const decides = context.isLast && !context.isChecked && substitutes(action);
  if (decides && context.outcome === "answer") {
    const before: Statement[] = [];
    const test = condition(context, command, before);
    return [...before, returning(test)];
  }
  const inside = decides && context.outcome === "status" ? { ...context, isChecked: true } : context;
  return action.assignments.flatMap((each) => assignment(inside, each));
}

export function simpleCommand(context: Context, command: Simple): Statement[] {
  const { action, env, redirections } = command;
  const isBare = env.length + redirections.length === 0;
  if (context.output.needless.has(action)) return [];
  const taken = reading(context, command);
  if (taken) return taken;
  const isProgram =
    /^(?:call|builtin|exec)$/.test(action.kind) || (action.kind === "assignments" && action.assignments.length === 0);
  if (!isBare && !isProgram) obstacle(context, "a redirection or a variable on this command");
  switch (action.kind) {
    case "assignments":
      return isBare ? assignments(context, command, action) : programs(context, command);
    case "declare":
      return declaration(context, action);
    case "set":
      return settings(context, action);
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
      if (context.isInSubshell || context.outcome === "output" || hasExitTrap(context))
        obstacle(context, "exec in a subshell, or after a trap");
      return [statement(awaited(templateOf(context, command, "subshell"))), ...exitWith(context, literal(0), "Done.")];
    }
    case "call":
    case "builtin": {
      const printed = printingOf(context, command);
      if (printed) return printing(context, printed);
      const own = builtin(context, command) ?? functionStep(context, command);
      const test = own ? undefined : plainTest(context, command);
      return own ?? (test ? assertion(context, test) : programs(context, command));
    }
    case "trap":
      return changedTrap(context, action);
    case "include":
      return context.output.statements(context, listAround(context, command));
    default:
      return obstacle(context, action.kind === "setFromText" ? "eval" : `${action.kind} in this place`);
  }
}
