// What the form of a command tells about its status.

import { flagOf } from "../idioms/invocations.js";
import type { Action, Command, Unit } from "../ir/commands.js";
import { COMPARISONS, isLoop, unwrap } from "../ir/commands.js";
import { contains, hasKind } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { isStatus, literalOf } from "../ir/words.js";
import { binary, convert, exitCode, literal } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { optionAfter } from "./shell-options.js";

/** `$?` at the start of an EXIT trap. */
export const statusOfScript: Expression = convert("Number", binary(exitCode(), "??", literal(0)));

/** Whether a command reads the `$?` of the one before it. `exit` and `return` alone do that too. */
export function readsStatus(given: Command): boolean {
  const command = unwrap(given);
  const first = command.kind === "list" ? command.items[0]?.command : undefined;
  if (first) return readsStatus(first);
  if (command.kind === "if" || command.kind === "while") return readsStatus(command.test);
  if (command.kind === "and" || command.kind === "or") return readsStatus(command.left);
  if (command.kind === "simple" && isEnding(command.action) && command.action.words.length === 0) return true;
  return command.kind !== "define" && contains(command, isStatus);
}

export const isEnding = (action: Action): action is Action & { kind: "exit" | "return" } =>
  action.kind === "exit" || action.kind === "return";

/** The commands whose status may be that of a compound command. */
function lastCommands(command: Command): readonly Command[] | undefined {
  switch (command.kind) {
    case "list":
      return command.items.slice(-1).map((item) => item.command);
    case "if":
      return command.no ? [command.yes, command.no] : [command.yes];
    case "case":
      return command.arms.map(({ body }) => body);
    case "or":
      return [command.right];
    case "for":
    case "while":
    case "count":
    case "time":
      return [command.body];
    default:
      return undefined;
  }
}

/** Whether `set -e` may let a command end with a failure, as it does with a false test on the left of `&&`. */
export function mayEndFalse(command: Command): boolean {
  if (command.kind === "redirected") return mayEndFalse(command.body);
  return lastCommands(command)?.some(mayEndFalse) ?? (command.kind === "and" || command.kind === "not");
}

export const substitutes = (root: object): boolean => hasKind(root, "substitution");

/** Asks once for each function. One that calls itself is given `inCycle`. */
function perUnit(inCycle: boolean, ask: (context: Context, unit: Unit) => boolean): typeof ask {
  const known = new WeakMap<Unit, boolean>();
  return (context, unit) => {
    if (!known.has(unit)) known.set(unit, inCycle).set(unit, ask(context, unit));
    return known.get(unit) as boolean;
  };
}

/** Whether the status of a command is 0, if the script goes on after it. */
export function endsWell(context: Context, command: Command): boolean {
  const last = lastCommands(command);
  if (last) return last.every((each) => endsWell(context, each));
  if (command.kind !== "simple") return command.kind === "define" || command.kind === "background";
  const { action, redirections } = command;
  if (redirections.some(({ mode }) => mode !== "copy" && mode !== "text")) return false;
  const [unit] = context.facts.graph.calleesOf(action);
  if (unit) return returnsWell(context, unit);
  if (action.kind === "assignments") return !substitutes(action);
  if (action.kind === "builtin")
    return /^(?:echo|printf|true|:|unset)$/.test(action.name) || (action.name === "wait" && action.words.length === 0);
  return /^(?:declare|set|trap|exit|return|break|continue)$/.test(action.kind);
}

/** Whether a function's status is always 0. */
export const returnsWell = perUnit(false, (context, { body }) => {
  const mayReturnFailure = contains(body, (node) => node.kind === "return" && literalOf(node.words[0]) !== "0");
  return !mayReturnFailure && endsWell(context, body);
});

function hasEarlyFailure(context: Context, command: Command): boolean {
  const fails = (each: Command): boolean => !endsWell(context, each) || hasEarlyFailure(context, each);
  if (command.kind === "list" && command.items.slice(0, -1).some((item) => fails(item.command))) return true;
  if (isLoop(command)) return fails(command.body);
  const [unit] = context.facts.graph.calleesOf(command);
  if (unit) return mayFailMidway(context, unit);
  const inner = command.kind === "and" ? [command.right] : "body" in command ? [command.body] : lastCommands(command);
  return inner?.some((each) => hasEarlyFailure(context, each)) === true;
}

/** Whether `set -e` makes a difference inside a function, other than at its end. */
export const mayFailMidway = perUnit(true, (context, { body }) => hasEarlyFailure(context, body));

/** `$?` after a command, where the script's going on tells it. */
export function statusAfter(context: Context, command: Command): Expression | undefined {
  return (context.isChecked && !mayEndFalse(command)) || endsWell(context, command) ? literal(0) : undefined;
}

/** Whether `set -e` holds after a command, or `undefined` if that depends on the way through it. */
export const errexitAfter = (command: Command, before: boolean | undefined): boolean | undefined =>
  optionAfter("errexit", command, before);

/** Whether `[` is sure to understand its words, and so cannot end with 2. */
function isSureBracket({ facts }: Context, words: readonly Word[]): boolean {
  const texts = words.map(literalOf);
  const rest = texts[0] === "!" && words.length > 2 ? words.slice(1) : words;
  const [first, second] = rest.map(literalOf);
  if (!rest.every((word) => facts.values.isOneWord(word))) return false;
  if (rest.length < 3) return rest.length < 2 || /^-[b-hknprsuwxzGLNOS]$/.test(first ?? "");
  const areNumbers = [rest[0], rest[2]].every((word) => facts.values.isInteger(word as Word));
  return rest.length === 3 && (COMPARISONS.has(second ?? "") ? areNumbers : /^[=!]?=$/.test(second ?? ""));
}

/** Whether 1 is the only code that a command can fail with, so that a boolean tells its status. */
export function failsOnlyWithOne(context: Context, command: Command): boolean {
  const parts = command.kind === "and" ? [command.left, command.right] : lastCommands(command);
  if (parts) return parts.every((each) => failsOnlyWithOne(context, each));
  if (command.kind !== "simple") return /^(?:not|test|calculate|define|background)$/.test(command.kind);
  const { action } = command;
  const [unit] = context.facts.graph.calleesOf(action);
  if (unit) return returnsOnlyOne(context, unit);
  if (action.kind === "call") return flagOf(context.facts, command) !== undefined;
  if (action.kind !== "builtin") return action.kind === "shift" || endsWell(context, command);
  if (/^(?:test|\[)$/.test(action.name))
    return isSureBracket(context, action.name === "[" ? action.words.slice(0, -1) : action.words);
  return /^(?:echo|printf|true|false|:|unset|cd|pushd|popd|command|type|hash)$/.test(action.name);
}

export const returnsOnlyOne = perUnit(false, (context, { body }) => {
  const hasCodes = contains(body, (node) => node.kind === "return" && !/^[01]$/.test(literalOf(node.words[0]) ?? ""));
  return !hasCodes && failsOnlyWithOne(context, body);
});
