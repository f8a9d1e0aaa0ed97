// The five stages in a row, for one script or for several that share libraries.

import { basename } from "node:path";
import { isBuiltin } from "../syntax/builtin-options.js";
import type { Facts } from "./analyse/index.js";
import { analyse } from "./analyse/index.js";
import { emit } from "./emit/index.js";
import { findNotes } from "./emit/notes.js";
import type { Note, Style, Translation } from "./findings.js";
import { byLine } from "./findings.js";
import { emitIdiomatic } from "./idiomatic/index.js";
import type { Program } from "./ir/commands.js";
import { forEachNode } from "./ir/walk.js";
import { lower } from "./lower/index.js";
import { print } from "./print/index.js";
import { simplify } from "./simplify/index.js";
import { argumentOf, stringOf } from "./tree/match.js";
import type { Module } from "./tree/nodes.js";
import { walk } from "./tree/walk.js";

export interface Script {
  readonly text: string;
  /** Absolute. */
  readonly path: string | undefined;
  /** Where its module is written, if that is known. */
  readonly folder?: string | undefined;
  /** Its caller starts it with `sh -e`. */
  readonly errexit?: boolean | undefined;
}

export interface Form {
  readonly style: Style;
  readonly simplifies: boolean;
  /** `false` gives JavaScript. */
  readonly hasTypes?: boolean;
}

/** The name of the module that a script becomes. */
export const moduleName = (path: string): string => `${basename(path).replace(/\.(?:ba)?sh$/, "")}.ts`;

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

function faithful(facts: Facts, { simplifies, hasTypes }: Form): Translation & { libraries: Map<string, string> } {
  const { module, holes, notes } = emit(facts);
  if (simplifies) simplify(module, facts);
  const printed = print(module, { specifierOf: (path) => `./${moduleName(path)}`, hasTypes });
  return { ...printed, style: "faithful", holes, notes, assumptions: [], programs: programsIn(module, facts) };
}

/** The idiomatic module, or the note on what prevents it. */
function idiomatic(facts: Facts, { hasTypes }: Form): Translation | Note {
  const emitted = emitIdiomatic(facts);
  if ("obstacle" in emitted) return emitted.obstacle;
  const { module, assumptions, programs } = emitted;
  // What `set -x` shows is the library's own log.
  const notes = [...findNotes(facts)].flatMap(([item, found]) =>
    item?.command.kind === "simple" && item.command.action.kind === "set" ? [] : found,
  );
  const { code } = print(module, { hasTypes });
  return { code, style: "idiomatic", holes: [], notes: byLine(notes), assumptions, programs: sorted(programs) };
}

/** Whether a script has an idiomatic form. */
export const canBeIdiomatic = (script: Script): boolean =>
  "module" in emitIdiomatic(analyse(lower(script.text, script)));

function inStyle(facts: Facts, form: Form, otherwise: () => Translation): Translation {
  const outcome = form.style === "idiomatic" ? idiomatic(facts, form) : undefined;
  if (outcome && "code" in outcome) return outcome;
  const { code, style, holes, notes, assumptions, programs } = otherwise();
  return { code, style, holes, notes: outcome ? byLine([outcome, ...notes]) : notes, assumptions, programs };
}

export function compile(script: Script, form: Form): Translation {
  const facts = analyse(lower(script.text, script));
  return inStyle(facts, form, () => faithful(facts, form));
}

/** Why a file cannot be a module for this script, if there is a reason. */
function obstacleIn(program: Program, library: string): string | undefined {
  const reasons: string[] = [];
  let count = 0;
  forEachNode(program.main, (node) => {
    if (node.kind !== "include" || node.library !== library) return;
    if (++count > 1) reasons.push("it is sourced more than once");
    forEachNode(node.branches, (inner) => {
      if (inner.kind === "include" && inner.library) reasons.push("it sources another library");
      if (inner.kind === "unsupported") reasons.push("it has a hole");
    });
  });
  forEachNode(program.main, (node) => {
    if (node.kind === "unit" && node.role !== "script")
      forEachNode(
        node.body,
        (inner) =>
          inner.kind === "include" && inner.library === library && reasons.push("it is sourced inside a function"),
      );
  });
  return count === 0 ? "it is sourced with arguments, or under a name that may change" : reasons[0];
}

/** Scripts that source one of the others import it as a module. Gives the outcome for each script, in order. */
export function compileTogether(scripts: readonly (Script & { readonly path: string })[], form: Form): Translation[] {
  const sourced = new Set(scripts.flatMap((script) => [...lower(script.text, script).sourced.keys()]));
  const libraries = new Set(scripts.map(({ path }) => path).filter((path) => sourced.has(path)));
  const users = scripts.filter(({ path }) => !libraries.has(path));
  const copied = new Map<string, string>();
  for (;;) {
    const programs = users.map((script) => lower(script.text, { ...script, libraries }));
    const usersOf = (library: string): Program[] => programs.filter((program) => program.sourced.has(library));
    const blocked = [...libraries].flatMap((library) =>
      usersOf(library)
        .flatMap((program) => obstacleIn(program, library) ?? [])
        .slice(0, 1)
        .map((reason) => [library, reason] as const),
    );
    // A library is written for all that any of its users does.
    const features = blocked.length > 0 ? [] : programs.map((program) => [...analyse(program).features]);
    const assumed = programs.flatMap((program, index) =>
      [...libraries].some((library) => program.sourced.has(library)) ? (features[index] ?? []) : [],
    );
    const built =
      blocked.length > 0
        ? []
        : programs.map((program) =>
            faithful(
              analyse(program, [...libraries].some((library) => program.sourced.has(library)) ? assumed : []),
              form,
            ),
          );
    const versionsOf = (library: string): Set<string> =>
      new Set(built.flatMap((each) => each.libraries.get(library) ?? []));
    const differing = [...libraries]
      .filter((library) => versionsOf(library).size > 1)
      .map((library) => [library, "it depends on the functions or variables of the scripts that source it"] as const);
    const [first] = [...blocked, ...differing];
    if (first) {
      libraries.delete(first[0]);
      copied.set(first[0], first[1]);
      continue;
    }
    return scripts.map((script) => {
      const index = users.indexOf(script);
      const [code] = versionsOf(script.path);
      const own = built[index];
      if (!own)
        return code === undefined
          ? compile(script, form)
          : { code, style: "faithful", holes: [], notes: [], assumptions: [], programs: [] };
      const notes = [...copied].flatMap(([library, reason]) => {
        const place = programs[index]?.sourced.get(library);
        return place
          ? {
              line: place.line,
              text: place.text,
              reason: `${basename(library)} is copied into this module, because ${reason}.`,
            }
          : [];
      });
      const shared = { ...own, notes: byLine([...own.notes, ...notes]) };
      // An idiomatic module has its own copy of what it sources.
      return form.style === "idiomatic" ? inStyle(analyse(lower(script.text, script)), form, () => shared) : shared;
    });
  }
}
