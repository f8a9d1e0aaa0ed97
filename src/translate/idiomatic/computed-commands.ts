// A command whose name is known only when the script runs. A template can start only a program by it.

import { isBuiltin } from "../../syntax/builtin-options.js";
import type { ActionOf, Unit } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { mayVanish } from "./values.js";

const isFromArguments = (word: Word): boolean => contains(word, ({ kind }) => kind === "args" || kind === "position");

/** A builtin that no program of the same name can stand in for. */
const isOnlyBuiltin = (name: string): boolean => isBuiltin(name) && !/^(?:echo|true|false|test|\[)$/.test(name);

/** The words that a unit's arguments may start with. A function that nothing calls is there for the script's arguments to name. */
function namesGivenTo(context: Context, unit: Unit, seen: readonly Unit[]): string[] {
  const { facts, output } = context;
  if (unit.role !== "function")
    return output.units.own.flatMap((each) => (output.units.callsOf(each).length > 0 ? [] : each.name));
  const mayMove =
    facts.values.changesArguments.has(unit) ||
    contains(unit.body, ({ kind }) => kind === "position" || kind === "slice");
  const callers = output.units.callsOf(unit).map((site) => site.unit);
  return output.units
    .argumentsOf(unit)
    .flatMap((words, index) =>
      words
        .slice(0, mayMove ? undefined : 1)
        .flatMap((word) => namesIn(context, word, callers[index] as Unit, [...seen, unit])),
    );
}

function namesIn(context: Context, word: Word, unit: Unit, seen: readonly Unit[]): string[] {
  const { values } = context.facts;
  const own = [...values.of(word), ...values.ofEach(word)].map((shape) => shape.trim().split(/\s/)[0] as string);
  return [...own, ...(isFromArguments(word) && !seen.includes(unit) ? namesGivenTo(context, unit, seen) : [])];
}

/** Whether a word may name a function or a builtin, going by the script's own text. */
export function mayNameOther(context: Context, word: Word): boolean {
  const isOther = (name: string): boolean => isOnlyBuiltin(name) || context.facts.graph.named(name).length > 0;
  return namesIn(context, word, context.unit, []).some(isOther);
}

/** Refuses a command that may not be a program. Its first words may be missing, as `$SUDO` may. */
export function checkProgram(context: Context, { words, skipsFunctions }: ActionOf<"call">): void {
  if (literalOf(words[0])?.startsWith("-") || words.length === 0) obstacle(context, "this use of exec");
  for (const [index, word] of words.entries()) {
    if (index === 0 && literalOf(word) !== undefined) return;
    if (word.some((part) => part.kind === "text" && part.text.includes("/"))) return;
    if (!skipsFunctions && mayNameOther(context, word))
      obstacle(context, "a computed command that may be a function or a builtin");
    if (literalOf(word) === undefined) assume(context, "names");
    if (!mayVanish(context, word)) return;
  }
}
