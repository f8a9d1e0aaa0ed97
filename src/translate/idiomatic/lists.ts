// Commands in a row, among them those that act on all that follow: `trap`, `pushd`, and `cd` in a subshell.

import type { Command, Item, List } from "../ir/commands.js";
import { isWord, unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import { awaited, closure, literal, object, statement } from "../tree/build.js";
import { neverEnds } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { keptResult } from "./conditions.js";
import type { Context } from "./context.js";
import { attempt, library, obstacle } from "./context.js";
import { endingOf, passesStatusOn, withEnding } from "./endings.js";
import { byMovingProcess, folderOf } from "./folders.js";
import { invocationOf } from "./plain-values.js";
import { errexitAfter, readsStatus, statusAfter } from "./statuses.js";
import { withTrap } from "./traps.js";
import { textFrom } from "./values.js";

/** ShellCheck's directives mean nothing in a module. */
const commentsOf = (comments: readonly (string | undefined)[]): Statement[] =>
  comments
    .filter((text) => !/^\s*shellcheck \w+=/.test(text ?? ""))
    .map((text) => (text === undefined ? { kind: "blank" } : { kind: "comment", text }));

const actionOf = ({ command }: Item) => (command.kind === "simple" ? command.action : undefined);

/** A command, without the `|| exit` that `set -e` makes needless. */
function withoutExit(given: Command): Command {
  const command = unwrap(given);
  return command.kind === "or" && endingOf(command.right)?.kind === "exit" ? unwrap(command.left) : command;
}

function within(context: Context, option: [string, Expression], items: readonly Item[], isLast: boolean): Statement {
  if (context.outcome !== "status") obstacle(context, "a change of folder in a function that is tested, or in $( )");
  const inside: Context = {
    ...context,
    isLast,
    isTopLevel: false,
    isWithin: true,
    leaves: "callback",
    status: literal(0),
    loops: [],
  };
  return statement(awaited(library("within", object([option]), closure(itemsOf(inside, items, isLast)))));
}

/** What `cd` or `export` sets for the rest of a subshell. */
function settingOf(context: Context, item: Item): [string, Expression] | undefined {
  const invocation = invocationOf(context, withoutExit(item.command));
  if (invocation?.name === "cd") return ["cwd", folderOf(context, invocation)];
  const action = actionOf(item);
  if (action?.kind !== "declare" || action.builtin !== "export" || action.flags.length > 0) return undefined;
  const entries = action.operands.map((each): [string, Expression] => {
    if (
      isWord(each) ||
      isWord(each.target) ||
      !each.word ||
      each.appends ||
      context.output.variables.isRead(each.target)
    )
      return obstacle(context, "a subshell that exports a variable which the script reads");
    return [each.target.name, textFrom(context, each.word)];
  });
  return ["env", object(entries)];
}

/** The index of the `popd` that undoes the `pushd` at the start. */
function popdAfter(context: Context, items: readonly Item[]): number | undefined {
  let depth = 0;
  const index = items.findIndex(({ command }) => {
    const name = invocationOf(context, withoutExit(command))?.name;
    depth += Number(name === "pushd") - Number(name === "popd");
    return depth === 0;
  });
  return index < 0 ? undefined : index;
}

/** Statements that hold the items after the first too, and how many items that makes. */
function enclosing(context: Context, items: readonly Item[], ownsFolder: boolean): [Statement[], number] | undefined {
  const [first, ...rest] = items as [Item, ...Item[]];
  const action = actionOf(first);
  const trapped =
    action?.kind === "trap" &&
    withTrap(context, action, (inside) => itemsOf({ ...inside, status: literal(0) }, rest, true));
  if (trapped) return [trapped, items.length];
  const setting = ownsFolder && context.isWithin ? settingOf(context, first) : undefined;
  if (setting) return [[within(context, setting, rest, context.isLast)], items.length];
  const invocation = invocationOf(context, withoutExit(first.command));
  if (invocation?.name !== "pushd" || context.output.choices.movesProcess) return undefined;
  const end = popdAfter(context, items);
  // Then it is a plain cd, and a popd elsewhere is refused.
  if (end === undefined) return undefined;
  const inside = { ...context, isLast: false };
  const option: [string, Expression] = ["cwd", folderOf(context, invocation)];
  if (context.outcome === "output") obstacle(context, "pushd in $( )");
  // After a failure in between, bash runs the trap in that folder.
  if (context.output.units.traps.length > 0 && !context.isInSubshell)
    obstacle(context, "pushd beside a trap", byMovingProcess);
  const between = items.slice(1, end);
  const keepsErrexit =
    between.reduce<boolean | undefined>((on, item) => errexitAfter(item.command, on), context.isChecked) ===
    context.isChecked;
  const write = (): Statement[] =>
    itemsOf(
      { ...inside, isTopLevel: false, isWithin: true, leaves: "callback", status: literal(0), loops: [] },
      between,
      true,
    );
  const body =
    (keepsErrexit && attempt(context, write)) || obstacle(context, "these commands after pushd", byMovingProcess);
  const comments = commentsOf((items[end] as Item).comments);
  return [[statement(awaited(library("within", object([option]), closure([...body, ...comments]))))], end + 1];
}

/** The items of a list, with those of a sourced file in its place. */
function flattened(context: Context, items: readonly Item[]): Item[] {
  return items.flatMap((item) => {
    const action = actionOf(item);
    if (action?.kind !== "include") return item;
    const [only, more] = action.branches;
    const returns = contains(
      action.branches,
      ({ kind }) => kind === "return",
      ({ kind }) => kind !== "unit",
    );
    const { env, redirections } = item.command as Command & { kind: "simple" };
    const isFixed = only && !more && !action.args && action.insertions.length === 0;
    if (!isFixed || returns || env.length + redirections.length > 0)
      return obstacle({ place: item.place }, action.isFile ? "this use of source" : "eval");
    const [first, ...rest] = flattened(context, only.body.items);
    const origin = action.isFile ? [` From ${only.text}:`] : [];
    return first ? [{ ...first, comments: [...item.comments, ...origin, ...first.comments] }, ...rest] : [];
  });
}

/** Whether nothing follows that would change the outcome of the command before. */
function endsAfter(context: Context, next: Item | undefined): boolean {
  if (!next) return context.isLast;
  const ending = endingOf(next.command);
  if (ending?.kind === "exit") return context.outcome === "status" && passesStatusOn(next.command) && context.isLast;
  return (
    ending !== undefined &&
    (passesStatusOn(next.command) ? context.outcome !== "status" || context.isLast : context.outcome === "output")
  );
}

/** `ownsFolder` says that the list ends where its subshell or its `pushd` does. */
export function itemsOf(outer: Context, given: readonly Item[], ownsFolder: boolean): Statement[] {
  const items = flattened(outer, given);
  let [statements, { isChecked, status }]: [Statement[], Context] = [[], outer];
  for (let index = 0; index < items.length && !neverEnds(statements.slice(-1), true); index++) {
    const [item, next] = [items[index] as Item, items[index + 1]];
    const { command, place, comments, trailingComment } = item;
    const whole: Context = { ...outer, place, isChecked, status };
    const context = { ...whole, isLast: endsAfter(outer, next) };
    statements.push(...commentsOf(comments));
    const count = statements.length;
    const [ending, around] = [endingOf(command), enclosing(whole, items.slice(index), ownsFolder)];
    status = statusAfter(context, command);
    if (around) {
      statements.push(...around[0]);
      index += around[1] - 1;
      status = literal(0);
    } else if (ending && command.kind === "simple") statements = withEnding(context, statements, ending);
    else if (!status && !isChecked && next && readsStatus(next.command) && !context.isLast) {
      const kept = keptResult(context, command);
      statements.push(...kept.statements);
      status = kept.status;
    } else statements.push(...outer.output.statements(context, command));
    isChecked =
      errexitAfter(command, isChecked) ??
      (items[index + 1] ? obstacle(whole, "set -e or set +e that depends on a condition") : isChecked);
    if (trailingComment !== undefined)
      statements.push({ kind: "comment", text: trailingComment, isTrailing: statements.length > count });
  }
  return statements;
}

export function listOf(context: Context, { items, comments }: List, ownsFolder = false): Statement[] {
  return [...itemsOf(context, items, ownsFolder), ...commentsOf(comments)];
}
