// One simple command as statements.

import { invocationOf } from "../idioms/invocations.js";
import { logged } from "../idioms/printing.js";
import type { Action, ActionOf, Assignment, Command, List, Simple } from "../ir/commands.js";
import { isWord, itemOf } from "../ir/commands.js";
import { hasKind, nodesOf } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import {
  assign,
  awaited,
  binary,
  call,
  concat,
  declare,
  global,
  ifElse,
  member,
  method,
  negated,
  ofProcess,
  reference,
  returning,
  runtime,
  statement,
} from "../tree/build.js";
import { callOf, isPure, partsOf } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { assignment, declaration, removal } from "./assignments.js";
import { assertion, judged, keptResult, plainTest } from "./conditions.js";
import type { Context } from "./context.js";
import { attempt, counts, exiting, obstacle, wantsCode, withStatus } from "./context.js";
import type { Message } from "./echo.js";
import { printingOf } from "./echo.js";
import { ending } from "./endings.js";
import { callFunction, formOfStep, functionCallOf, inlinedMain } from "./functions.js";
import { targetOf } from "./homes.js";
import { waiting } from "./jobs.js";
import { isAboveScript, lookUp, plainValue } from "./plain-values.js";
import { reading } from "./reading.js";
import { settings, settingsFile } from "./settings.js";
import { mayEndFalse, returnsWell } from "./statuses.js";
import { isSilent, pipelineOf, templateOf, tolerated } from "./template.js";
import { changedTrap, hasExitTrap } from "./traps.js";
import { mayVanish, textFrom } from "./values.js";

/** Runs programs as a step, for their status, or for their text. */
export function programs(context: Context, command: Command): Statement[] {
  const { isLast, outcome, isChecked, keptIn } = context;
  if (isChecked && mayEndFalse(command) && (!isLast || keptIn)) obstacle(context, "this group of programs");
  if (wantsCode(context) && !isChecked)
    return withStatus(context, member(awaited(tolerated(pipelineOf(context, command))), "exitCode", "number"));
  if (isLast && !keptIn && outcome === "answer")
    return [returning(awaited(method(pipelineOf(context, command), "succeeds")))];
  if (isLast && !keptIn && outcome === "output" && !isSilent(context, command))
    return [returning(awaited(method(templateOf(context, command), "text")))];
  const pipeline = pipelineOf(context, command);
  return [statement(awaited(counts(context) ? pipeline : tolerated(pipeline)))];
}

function withoutFinalNewlines(text: Expression): Expression {
  const parts = partsOf(text);
  const end = parts.at(-1);
  if (callOf(text, "format", "withEscapes")) return runtime("trimNewlines", text);
  return typeof end === "string" ? concat([...parts.slice(0, -1), end.replace(/\n+$/, "")]) : text;
}

function printing(context: Context, { text, endsLine, stream }: Message): Statement[] {
  if (stream === "stdout" && context.outcome === "output")
    return context.isLast && !context.keptIn
      ? [returning(withoutFinalNewlines(text))]
      : obstacle(context, "a function in $( ) that prints before its last command");
  return [statement(endsLine ? logged(stream, text) : method(ofProcess(stream), "write", text))];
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
    if (!operator.ifEmpty && target.kind === "reference" && !target.binding.mayBeUnset)
      obstacle(context, `telling whether ${source.use.name} is set or only empty`);
    return statement(assign(target, textFrom(context, operator.word), operator.ifEmpty ? "||=" : "??="));
  });
}

function builtin(context: Context, command: Simple): Statement[] | undefined {
  const invocation = invocationOf(context, command);
  const { name, words = [] } = invocation ?? {};
  if (name === "unset") return removal(context, words);
  if (name === "source") return settingsFile(context, words, "isRequired" in command.action);
  // A module remembers no program's place, so it has none to forget.
  if (name === "hash" && words.length === 1 && literalOf(words[0]) === "-r") return [];
  if (name === ":") return expansionsOnly(context, words);
  if (name === "umask" && words.length === 1 && !context.isInSubshell && /^[0-7]+$/.test(literalOf(words[0]) ?? ""))
    return [statement(call(ofProcess("umask"), global(`0o${literalOf(words[0])}`)))];
  const found = context.outcome === "status" && name === "command" ? lookUp(context, invocation) : undefined;
  if (found && !invocation?.hasRedirectedOutput && counts(context))
    return printing(context, { text: binary(found, "??", exiting(1)), endsLine: true, stream: "stdout" });
  if (name === "disown" || (name === "wait" && words.length === 0)) return waiting(context, name);
  const isSureMove = name === "cd" && words.length === 1 && isAboveScript(context, words[0] as Word);
  return isSureMove ? [statement(plainTest(context, command) as Expression)] : undefined;
}

function functionStep(context: Context, command: Simple): Statement[] | undefined {
  const { isLast, outcome } = context;
  const called = functionCallOf(context, command);
  if (!called) return undefined;
  const isQuiet = onlyComplains(context, called.unit.body);
  if (isLast && !context.keptIn && outcome !== "status" && !isQuiet)
    return [returning(callFunction(context, called, outcome))];
  if (outcome === "output" && !isQuiet)
    obstacle(context, "a function in $( ) that calls another before its last command");
  if (wantsCode(context) && !context.isChecked && !returnsWell(context, called.unit))
    return withStatus(context, callFunction(context, called, "code"));
  const inlined = inlinedMain(context, called);
  if (inlined) return inlined;
  const form = formOfStep(context, called.unit);
  const value = callFunction(context, called, form);
  const shared = context.output.choices.forms.get(called.unit);
  if (!shared || form === "ignored" || returnsWell(context, called.unit)) return [statement(value)];
  if (shared === "answer") return assertion(context, value);
  const code = new Binding("code", "temporary", "number");
  return [declare(code, value), ...withStatus({ ...context, isLast: false }, reference(code))];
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
      (isSilent(context, body) || context.outcome !== "output"))
  );
}

/** The status of assignments is that of their last substitution. */
function assignments(context: Context, command: Simple, action: ActionOf<"assignments">): Statement[] {
  const bodies = nodesOf(action, "substitution").map(({ body }) => body as List);
  const matters = bodies.length > 0 && (context.isChecked || context.isLast);
  if (matters && bodies.length > 1 && hasKind(action, "default")) obstacle(context, "the status of this assignment");
  // A trap would see what a substitution has printed before it failed.
  const { facts, output, unit } = context;
  const mayBeTrapped = output.hasTrap || (output.units.traps.length > 0 && !output.units.isCalledOnce(unit));
  const isSeen = ({ target }: Assignment): boolean => !isWord(target) && facts.isSeenByTraps(facts.symbols.of(target));
  const isPlain = bodies.length === 1 && attempt(context, () => plainValue(context, bodies[0] as List, false));
  const isTrapped = mayBeTrapped && !context.isInTrap && !isPlain && action.assignments.some(isSeen);
  if (matters && (!counts(context) || isTrapped)) {
    const { statements, status } = keptResult(context, command);
    return [...statements, ...withStatus(context.isChecked ? { ...context, isLast: false } : context, status)];
  }
  return action.assignments.flatMap((each) =>
    assignment({ ...context, counted: matters ? bodies.at(-1) : undefined }, each),
  );
}

/** `exec`, after which the EXIT trap runs only if PATH lacks the program. A `finally` would run for a missing path too. */
function replacement(context: Context, command: Simple, words: readonly Word[]): Statement[] {
  if (context.isInSubshell || context.isInTrap) obstacle(context, "exec in a subshell or a trap");
  const mayStay = words.every((word) => mayVanish(context, word));
  const mayBePath = literalOf(words[0])?.includes("/") ?? true;
  if ((mayStay && (!context.isLast || context.leaves !== "script")) || (mayBePath && hasExitTrap(context)))
    obstacle(context, "exec of a command that may be missing");
  const action: Action = { kind: "call", name: undefined, words, skipsFunctions: true };
  return [statement(awaited(method(templateOf({ ...context, isChecked: true }, { ...command, action }), "exec")))];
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
    case "shift":
      return assertion(context, plainTest(context, command) as Expression);
    case "exit":
    case "return":
      return ending(context, action);
    case "break":
    case "continue":
      return [
        { kind: action.kind, label: context.loops.at(-action.depth) ?? obstacle(context, `${action.kind} here`) },
      ];
    case "exec":
      return replacement(context, command, action.words);
    case "call":
    case "builtin": {
      const printed = printingOf(context, command);
      if (printed) return printing(context, printed);
      const own = builtin(context, command) ?? functionStep(context, command);
      const test = own ? undefined : plainTest(context, command);
      return own ?? (test ? judged(context, command, test) : programs(context, command));
    }
    case "trap":
      return changedTrap(context, action);
    case "include":
      // A sourced file is put in its place only as an item of a list.
      return context.output.statements(context, {
        kind: "list",
        items: [itemOf(command, command.place)],
        comments: [],
      });
    default:
      return obstacle(context, action.kind === "setFromText" ? "eval" : `${action.kind} in this place`);
  }
}
