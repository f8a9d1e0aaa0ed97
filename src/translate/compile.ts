// The five stages in a row.

import { isBuiltin } from "../syntax/builtin-options.js";
import type { Facts } from "./analyse/index.js";
import { analyse } from "./analyse/index.js";
import { emit } from "./emit/index.js";
import { findNotes } from "./emit/notes.js";
import type { Note, Style, Translation } from "./findings.js";
import { byLine } from "./findings.js";
import type { Written } from "./idiomatic/index.js";
import { emitIdiomatic } from "./idiomatic/index.js";
import type { LowerOptions } from "./lower/index.js";
import { lower } from "./lower/index.js";
import { print } from "./print/index.js";
import { simplify } from "./simplify/index.js";
import { argumentOf, stringOf } from "./tree/match.js";
import type { Module } from "./tree/nodes.js";
import { walk } from "./tree/walk.js";

export interface Script extends Omit<LowerOptions, "libraries" | "isRuntime"> {
  readonly text: string;
}

export interface Form {
  readonly style: Style;
  readonly simplifies: boolean;
  /** `false` gives JavaScript. */
  readonly hasTypes?: boolean;
}

const sorted = (names: Iterable<string>): string[] => [...new Set(names)].sort();

/** The programs that a faithful module names. */
function programsIn(module: Module, { graph }: Facts): string[] {
  const names: string[] = [];
  walk(module, (node) => {
    const name = stringOf(node.kind === "shellCommand" ? node.words[0] : argumentOf(node, "invoke"));
    if (name && (node.kind === "shellCommand" || (graph.named(name).length === 0 && !isBuiltin(name))))
      names.push(name);
  });
  return sorted(names);
}

/** A translation, with the code of the shared libraries that it imports. */
export type WithLibraries = Translation & { readonly libraries: Map<string, string> };

/** What a module imports a library as. */
export type SpecifierOf = (library: string) => string;

export function faithful(
  facts: Facts,
  { simplifies, hasTypes }: Form,
  specifierOf: SpecifierOf = String,
): WithLibraries {
  const { module, holes, notes } = emit(facts, simplifies);
  if (simplifies) simplify(module, facts);
  const printed = print(module, { specifierOf, hasTypes });
  return { ...printed, style: "faithful", holes, notes, assumptions: [], programs: programsIn(module, facts) };
}

export function idiomatic(
  facts: Facts,
  { module, assumptions, programs }: Written,
  { hasTypes }: Form,
  specifierOf: SpecifierOf = String,
): WithLibraries {
  // What `set -x` shows is the library's own log.
  const notes = [...findNotes(facts)].flatMap(([item, found]) =>
    item?.command.kind === "simple" && item.command.action.kind === "set" ? [] : found,
  );
  const printed = print(module, { specifierOf, hasTypes });
  return { ...printed, style: "idiomatic", holes: [], notes: byLine(notes), assumptions, programs: sorted(programs) };
}

/** Whether a script has an idiomatic form. */
export const canBeIdiomatic = (script: Script): boolean =>
  "module" in emitIdiomatic(analyse(lower(script.text, script)));

export function withNotes({ libraries: _, ...translation }: WithLibraries, notes: readonly Note[]): Translation {
  return { ...translation, notes: byLine([...notes, ...translation.notes]) };
}

export function compile(script: Script, form: Form): Translation {
  const facts = analyse(lower(script.text, script));
  const outcome = form.style === "idiomatic" ? emitIdiomatic(facts) : undefined;
  if (outcome && "module" in outcome) return withNotes(idiomatic(facts, outcome, form), []);
  return withNotes(faithful(facts, form), outcome ? [outcome.obstacle] : []);
}
