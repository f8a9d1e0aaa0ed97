// Values that are sure to be one path or number, however they are quoted.

import type { Access } from "../analyse/flow.js";
import { storedWord } from "../analyse/flow.js";
import type { Command, List } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Part } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import type { Context } from "./context.js";

const DEEPEST = 8;

/** `isChecked` says that the script ends if the command fails. */
function printsPath(context: Context, given: Command, isChecked: boolean): boolean {
  const command = unwrap(given);
  if (command.kind === "and") return isChecked && printsPath(context, command.right, isChecked);
  const action = command.kind === "simple" ? command.action : undefined;
  if (action?.kind !== "call" && action?.kind !== "builtin") return false;
  const [, operand] = action.words;
  const isWhole = (part: Part): boolean => part.quoted || isPath(context, part, DEEPEST - 1);
  if (action.name === "pwd" || (action.name === "dirname" && operand?.every(isWhole))) return true;
  const isRoot = action.name === "git" && action.words.some((word) => literalOf(word) === "--show-toplevel");
  return isChecked && (isRoot || /^(?:mktemp|realpath|readlink)$/.test(action.name ?? ""));
}

/** Whether a store is a plain assignment for which `set -e` is sure to hold. */
function isChecked({ output: { options } }: Context, { item, unit, isTested, top }: Access): boolean {
  const command = item?.command;
  const isPlain = command?.kind === "simple" && command.action.kind === "assignments" && !isTested;
  const isOn = options.sitesOf("errexit", true).some((site) => options.isOwnLine(site) && site.top < top);
  return isPlain && unit.role === "script" && isOn && options.sitesOf("errexit", false).length === 0;
}

export function isPath(context: Context, part: Part, depth = 0, counts = false): boolean {
  const { facts } = context;
  if (part.kind === "text") return /^[^\s*?[]+$/.test(part.text);
  if (part.kind === "substitution") return printsPath(context, part.body as List, counts);
  if (part.kind !== "parameter") return /^(?:path|home|inserted|arithmetic)$/.test(part.kind);
  if (part.source.kind === "constant") return part.source.word[0]?.kind === "path";
  if (part.source.kind !== "variable" || part.operator || depth > DEEPEST) return false;
  const { use } = part.source;
  const stores = facts.symbols.of(use).writes;
  if (stores.length === 0) return /^(?:!|PWD|HOME)$/.test(use.name);
  const isOne = (store: Access): boolean => {
    const word = storedWord(store) ?? [];
    return word.length > 0 && word.every((each) => isPath(context, each, depth + 1, isChecked(context, store)));
  };
  return facts.accessOf(use).isSet && stores.every(isOne);
}
