// The constants of a sourced file that this script has no use for.

import type { Item } from "../ir/commands.js";
import { bareActionOf, isWord, plainAssignmentOf } from "../ir/commands.js";
import type { Use } from "../ir/words.js";
import { variableIn } from "../ir/words.js";
import type { Context } from "./context.js";
import { targetOf } from "./homes.js";

/** The items, where those that only set a variable which nothing reads do nothing. They still give the status 0. */
export function withoutUnreadConstants(context: Context, items: readonly Item[]): Item[] {
  const { facts, output } = context;
  const leftOut = new Set<Use | undefined>();
  const emptied = (item: Item): Item => {
    const { command } = item;
    const only = plainAssignmentOf(bareActionOf(command));
    if (command.kind !== "simple" || !only?.word || isWord(only.target)) return item;
    const { name } = only.target;
    const read = only.word.filter(({ kind }) => kind !== "text").map((part) => variableIn([part]));
    if (!read.every((use) => use && (use.name === "PWD" || facts.accessOf(use).isSet))) return item;
    const isRead = facts.symbols.accessesOf(name).some(({ reads, use }) => reads && !leftOut.has(use));
    if (isRead || facts.integers.has(name) || output.variables.homeOf(only.target).kind !== "own") return item;
    const target = targetOf(context, only.target);
    if (target.kind !== "reference" || output.variables.passedOn.has(target.binding)) return item;
    for (const use of read) leftOut.add(use);
    const action = { kind: "assignments", assignments: [] } as const;
    return { ...item, comments: [], trailingComment: undefined, command: { ...command, action } };
  };
  return items.toReversed().map(emptied).toReversed();
}
