// Commands in a row, with the status and the options that each leaves to the next.

import type { Command, Item, List } from "../ir/commands.js";
import { bareActionOf, plainAssignmentOf } from "../ir/commands.js";
import { plainInclusion } from "../ir/walk.js";
import { literalOf } from "../ir/words.js";
import { commentsOf, literal } from "../tree/build.js";
import { bindingOf, neverEnds } from "../tree/match.js";
import type { Statement } from "../tree/nodes.js";
import { keptResult } from "./conditions.js";
import type { Context } from "./context.js";
import { obstacle } from "./context.js";
import { endingOf, isStatusWord, passesStatusOn, withEnding } from "./endings.js";
import { background } from "./jobs.js";
import { endsWell, errexitAfter, mayEndFalse, readsStatus, statusAfter } from "./statuses.js";
import { withTrap } from "./traps.js";
import { withoutUnreadConstants } from "./unread-constants.js";

/** ShellCheck's directives mean nothing in a module. */
const withoutDirectives = (comments: List["comments"]): Statement[] =>
  commentsOf(comments.filter((text) => !/^\s*shellcheck \w+=/.test(text ?? "")));

const NOTHING: Command = { kind: "list", items: [], comments: [] };

const actionOf = ({ command }: Item) => (command.kind === "simple" ? command.action : undefined);

/** The last commands of sourced files. `set -e` sees their status as that of `source`. */
const lastOfFile = new WeakSet<Command>();

/** The items of a list, with those of a sourced file in its place. */
function flattened(context: Context, items: readonly Item[]): Item[] {
  return items.flatMap((item) => {
    const action = actionOf(item);
    if (action?.kind !== "include") return item;
    const [only] = plainInclusion(item.command)?.branches ?? [];
    if (!only) return obstacle({ place: item.place }, action.isFile ? "this use of source" : "eval");
    const included = flattened(context, only.body.items);
    const [first, ...rest] = action.isFile && !action.library ? withoutUnreadConstants(context, included) : included;
    if (first) lastOfFile.add((rest.at(-1) ?? first).command);
    const { origins } = context.output;
    if (action.library) {
      for (const each of first ? [first, ...rest] : []) origins.set(each, origins.get(each) ?? action.library);
      return first ? [{ ...item, command: NOTHING }, first, ...rest] : [];
    }
    const origin = action.isFile ? [` From ${only.text}:`] : [];
    return first ? [{ ...first, comments: [...item.comments, ...origin, ...first.comments] }, ...rest] : [];
  });
}

/** `name=$?`, which can take a code straight from the call that gives it. */
function savesStatus(command: Command): boolean {
  return isStatusWord(plainAssignmentOf(bareActionOf(command))?.word);
}

/** Whether nothing follows that would change the outcome of a command. */
function endsAfter(context: Context, command: Command, next: Item | undefined): boolean {
  if (!next) return context.isLast;
  const ending = context.keptIn ? undefined : endingOf(next.command);
  if (!ending) return false;
  if (ending.kind === "exit")
    return context.outcome === "status" && passesStatusOn(next.command) && context.isLast && !context.isInTrap;
  if (passesStatusOn(next.command)) return context.outcome !== "status" || context.isLast;
  return context.outcome === "output" && literalOf(ending.words[0]) === "0" && endsWell(context, command);
}

export function itemsOf(outer: Context, given: readonly Item[]): Statement[] {
  const items = flattened(outer, given);
  let [statements, { isChecked, status, options }]: [Statement[], Context] = [[], outer];
  for (let index = 0; index < items.length && !neverEnds(statements.slice(-1), true); index++) {
    const [item, next] = [items[index] as Item, items[index + 1]];
    const { command, place, comments, trailingComment } = item;
    const whole: Context = { ...outer, place, isChecked, status, options };
    const context = { ...whole, isLast: endsAfter(whole, command, next) };
    if (isChecked && lastOfFile.has(command) && mayEndFalse(command))
      obstacle(context, "a sourced file that may end with a false test");
    const start = statements.length;
    statements.push(...withoutDirectives(comments));
    const count = statements.length;
    const [ending, action] = [endingOf(command), actionOf(item)];
    const trapped =
      action?.kind === "trap" &&
      withTrap(whole, action, (inside) => itemsOf({ ...inside, status: literal(0) }, items.slice(index + 1)));
    if (trapped) return [...statements, ...trapped];
    // One that is last has given its failure away by now.
    status = context.isLast ? literal(0) : statusAfter(context, command);
    if (ending && command.kind === "simple") statements = withEnding(context, statements, ending);
    else if (command.kind === "background") statements.push(...background(context, command.body, next?.command));
    else if (!status && !isChecked && next && readsStatus(next.command)) {
      const kept = keptResult(context, command);
      const [only, more] = kept.statements;
      const isPassed =
        only?.kind === "declare" && !more && bindingOf(kept.status) === only.binding && savesStatus(next.command);
      statements.push(...(isPassed ? [] : kept.statements));
      status = isPassed ? only.value : kept.status;
    } else statements.push(...outer.output.statements(context, command));
    options = outer.output.options.after(command, options);
    isChecked =
      !outer.isTested &&
      (errexitAfter(command, isChecked) ??
        (next ? obstacle(whole, "set -e or set +e that depends on a condition") : isChecked));
    if (trailingComment !== undefined)
      statements.push({ kind: "comment", text: trailingComment, isTrailing: statements.length > count });
    const origin = outer.output.origins.get(item);
    if (origin) for (const each of statements.slice(start)) outer.output.origins.set(each, origin);
  }
  return statements;
}

export function listOf(context: Context, { items, comments }: List): Statement[] {
  return [...itemsOf(context, items), ...withoutDirectives(comments)];
}
