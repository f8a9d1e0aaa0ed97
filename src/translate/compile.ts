// The five stages in a row, for one script or for several that share libraries.

import { basename } from "node:path";
import type { Feature } from "./analyse/features.js";
import { analyse } from "./analyse/index.js";
import { emit } from "./emit/index.js";
import type { Hole, Note } from "./findings.js";
import type { Program } from "./ir/commands.js";
import { forEachNode } from "./ir/walk.js";
import { lower } from "./lower/index.js";
import { print } from "./print/index.js";
import { simplify } from "./simplify/index.js";

export interface Script {
  readonly text: string;
  /** Absolute. */
  readonly path: string | undefined;
  /** Where its module is written, if that is known. */
  readonly folder?: string | undefined;
}

export interface Compiled {
  readonly code: string;
  readonly holes: Hole[];
  readonly notes: Note[];
}

/** The name of the module that a script becomes. */
export const moduleName = (path: string): string => `${basename(path).replace(/\.(?:ba)?sh$/, "")}.ts`;

function build(
  program: Program,
  simplifies: boolean,
  assumed: readonly Feature[] = [],
): Compiled & { libraries: Map<string, string> } {
  const facts = analyse(program, assumed);
  const { module, holes, notes } = emit(facts);
  if (simplifies) simplify(module, facts);
  return { ...print(module, (path) => `./${moduleName(path)}`), holes, notes };
}

export function compile({ text, path, folder }: Script, simplifies: boolean): Compiled {
  const { code, holes, notes } = build(lower(text, { path, folder }), simplifies);
  return { code, holes, notes };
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
export function compileTogether(
  scripts: readonly (Script & { readonly path: string })[],
  simplifies: boolean,
): Compiled[] {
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
            build(program, simplifies, [...libraries].some((library) => program.sourced.has(library)) ? assumed : []),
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
      if (!own) return code === undefined ? compile(script, simplifies) : { code, holes: [], notes: [] };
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
      return { code: own.code, holes: own.holes, notes: [...own.notes, ...notes].sort((a, b) => a.line - b.line) };
    });
  }
}
