// The other third stage: from the shell IR to the module that a user of the main library would write.

import type { Facts } from "../analyse/index.js";
import type { Assumption, Note } from "../findings.js";
import type { List, Unit } from "../ir/commands.js";
import { declarations } from "../simplify/declarations.js";
import { awaited, closure, declare, lambda, literal, method, reference, statement } from "../tree/build.js";
import { isPure, mentions } from "../tree/match.js";
import type { Module, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { contains } from "../tree/walk.js";
import { ASSUMPTIONS } from "./assumptions.js";
import type { Context, Output } from "./context.js";
import { library, Obstacle, obstacle, ofProcess } from "./context.js";
import { writeFunction } from "./functions.js";
import { statementsOf } from "./statements.js";
import { captured } from "./substitutions.js";
import { Units } from "./units.js";
import { Variables } from "./variables.js";

export type Idiomatic =
  | { readonly module: Module; readonly assumptions: Assumption[]; readonly programs: string[] }
  | { readonly obstacle: Note };

function contextFor(facts: Facts): Context {
  const units = new Units(facts);
  const output: Output = {
    units,
    variables: new Variables(facts, units),
    assumed: [],
    programs: [],
    functions: new Map(),
    definitions: new Map(),
    inserted: new Map(),
    sh: new Binding("sh", "function"),
    tracing: false,
    failedAttempts: 0,
    statements: statementsOf,
    captured,
  };
  return {
    facts,
    output,
    place: (facts.program.main.body as List).items[0]?.place ?? { line: 1, ownLine: 1, text: "" },
    args: new Binding("args", "temporary", "array"),
    outcome: "status",
    isLast: true,
    isTopLevel: true,
    isChecked: false,
    isInTest: false,
    status: undefined,
    leaves: "script",
    isWithin: false,
    isInSubshell: false,
    loops: [],
  };
}

/** Puts each function where it was defined, or else first. A sourced file's are left out if nothing calls them. */
function withFunctions(context: Context, code: readonly Statement[]): Statement[] {
  const { facts, output } = context;
  for (const unit of facts.graph.units.toReversed())
    if (output.units.own.includes(unit) && !output.functions.has(unit))
      writeFunction({ ...context, isLast: false }, unit, "status");
  const declarationOf = (unit: Unit): Statement[] => {
    const written = output.functions.get(unit);
    return typeof written === "object" && written.declaration.about ? [written.declaration] : [];
  };
  const placed = new Set(output.definitions.values());
  const body = [...output.functions.keys()].filter((unit) => !placed.has(unit)).flatMap(declarationOf);
  for (const each of code) {
    const unit = output.definitions.get(each);
    while (unit && !output.functions.has(unit) && body.at(-1)?.kind === "comment") body.pop();
    body.push(...(unit ? declarationOf(unit) : [each]));
  }
  return body;
}

/** How many statements at the start can stand before `main`: comments, constants, and functions that need nothing else. */
function countOutside(body: readonly Statement[]): number {
  const isInert = (each: Statement): boolean =>
    /^(?:comment|blank|function)$/.test(each.kind) || (each.kind === "declare" && isPure(each.value));
  const declared = (each: Statement): Binding[] =>
    each.kind === "declare" || each.kind === "function" ? [each.binding] : [];
  let count = body.findIndex((each) => !isInert(each)) >>> 0;
  for (count = Math.min(count, body.length); count > 0; count--) {
    const later = new Set(body.slice(count).flatMap(declared));
    // A comment belongs to the line after it.
    const last = body[count - 1] as Statement;
    const isCut =
      last.kind === "comment"
        ? !last.isTrailing
        : body[count]?.kind === "comment" &&
          last.kind === "declare" &&
          (body[count] as { isTrailing?: boolean }).isTrailing;
    if (!isCut && !contains(body.slice(0, count), (node) => node.kind === "reference" && later.has(node.binding)))
      break;
  }
  return count;
}

/** A bare `return` at the very end says nothing. */
function dropLastReturn(block: Statement[]): void {
  const end = block.findLastIndex(({ kind }) => kind !== "comment" && kind !== "blank");
  const last = block[end];
  if (last?.kind === "return" && !last.value) block.splice(end, 1);
  if (last?.kind === "if")
    for (const branch of [last.body, last.otherwise]) if (branch.length > 1) dropLastReturn(branch);
  if (last?.kind === "try") dropLastReturn(last.body);
}

function defaultsFor({ sh, tracing }: Output): Statement {
  const pipeline = new Binding("p", "temporary");
  const inheriting = method(reference(pipeline), "inherit");
  const configure = lambda(tracing === "all" ? method(inheriting, "verbose") : inheriting, pipeline);
  return { ...declare(sh, library("withDefaults", configure)), isMember: true } as Statement;
}

function moduleOf(context: Context): Module {
  const { facts, output } = context;
  const { main, hasShebang } = facts.program;
  const code = withFunctions(context, statementsOf(context, main.body));
  const opening = code.findIndex(({ kind }) => kind !== "comment" && kind !== "blank") >>> 0;
  const header = code.splice(0, code.slice(0, opening).findLastIndex(({ kind }) => kind === "blank") + 1);
  const args = context.args as Binding;
  const argv = mentions(code, args) ? [declare(args, method(ofProcess("argv"), "slice", literal(2)))] : [];
  const module: Module = {
    kind: "module",
    hasShebang,
    body: [...argv, ...output.variables.declarationsFor(main, code), ...code],
  };
  declarations(module);
  const { body } = module;
  dropLastReturn(body);
  const outside = body.splice(0, countOutside(body));
  const blank: Statement = { kind: "blank" };
  const defaults = mentions([outside, body], output.sh) ? [defaultsFor(output), blank] : [];
  return {
    ...module,
    body: [...header, ...defaults, ...outside, blank, statement(awaited(library("main", closure(body))))],
  };
}

function assumptionsOf({ assumed }: Output): Assumption[] {
  return Object.entries(ASSUMPTIONS).flatMap(([name, text]) => {
    const lines = assumed.flatMap(([each, { line }]) => (each === name ? line : []));
    return lines.length > 0 ? { name, text, lines: [...new Set(lines)].sort((a, b) => a - b) } : [];
  });
}

export function emitIdiomatic(facts: Facts): Idiomatic {
  const context = contextFor(facts);
  try {
    const isStrict = (facts.program.main.body as List).items.some(
      ({ command }) =>
        command.kind === "simple" &&
        command.action.kind === "set" &&
        command.action.options.some(([name, on]) => name === "errexit" && on),
    );
    if (!isStrict) obstacle(context, "a script that does not run under set -e");
    const module = moduleOf(context);
    return { module, assumptions: assumptionsOf(context.output), programs: context.output.programs };
  } catch (error) {
    if (!(error instanceof Obstacle)) throw error;
    const { line, text } = error.place;
    return {
      obstacle: {
        line,
        text,
        reason: `The module is in the faithful style, since the idiomatic one has no form for ${error.message}.`,
      },
    };
  }
}
