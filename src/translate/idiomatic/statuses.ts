// What the form of a command tells about its status.

import type { Action, Command, Unit } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import { literalOf } from "../ir/words.js";
import { binary, convert, exitCode, literal } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";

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
  return contains(
    command,
    (node) => node.kind === "special" && node.name === "?",
    ({ kind }) => kind !== "unit",
  );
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
function mayEndFalse(command: Command): boolean {
  if (command.kind === "redirected") return mayEndFalse(command.body);
  return lastCommands(command)?.some(mayEndFalse) ?? (command.kind === "and" || command.kind === "not");
}

export const substitutes = (root: object): boolean => contains(root, ({ kind }) => kind === "substitution");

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
  if (action.kind === "builtin") return /^(?:echo|printf|true|:|unset)$/.test(action.name);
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
  if (/^(?:for|while|count)$/.test(command.kind)) return lastCommands(command)?.some(fails) === true;
  const [unit] = command.kind === "simple" ? context.facts.graph.calleesOf(command.action) : [];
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
export function errexitAfter(command: Command, before: boolean | undefined): boolean | undefined {
  const after = (ways: readonly (Command | undefined)[]): boolean | undefined => {
    const [only, ...more] = new Set(ways.map((way) => (way ? errexitAfter(way, before) : before)));
    return more.length > 0 ? undefined : only;
  };
  switch (command.kind) {
    case "simple": {
      const { action } = command;
      if (action.kind === "include") return after(action.branches.map(({ body }) => body));
      return action.kind === "set" ? (action.options.findLast(([name]) => name === "errexit")?.[1] ?? before) : before;
    }
    case "list":
      return command.items.reduce((state, item) => errexitAfter(item.command, state), before);
    case "if":
      return after([command.yes, command.no]);
    case "and":
    case "or":
      return after([undefined, command.left, command.right]);
    case "redirected":
      return after([command.body]);
    default:
      return after([undefined, ...(lastCommands(command) ?? [])]);
  }
}
