// The other third stage: from the shell IR to the module that a user of the main library would write.

import type { Facts } from "../analyse/index.js";
import type { Assumption, Note } from "../findings.js";
import type { List, Unit } from "../ir/commands.js";
import { declarations } from "../simplify/declarations.js";
import { loopLists } from "../simplify/loop-lists.js";
import { parameterNames } from "../simplify/named-parameters.js";
import { numbers } from "../simplify/numbers.js";
import { giveTypes } from "../simplify/typed-variables.js";
import {
  array,
  awaited,
  closure,
  declare,
  headerLength,
  literal,
  ofProcess,
  reference,
  scriptArguments,
  statement,
} from "../tree/build.js";
import { bindingOf, declaredBy, isPure, mentions } from "../tree/match.js";
import type { Declaration, Expression, Module, Statement, Type } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { contains, rewrite } from "../tree/walk.js";
import { ASSUMPTIONS } from "./assumptions.js";
import type { Choices, Context, Output } from "./context.js";
import { library, Obstacle } from "./context.js";
import { writeFunction } from "./functions.js";
import { extractLibrary } from "./libraries.js";
import { passOn } from "./passed-on.js";
import { defaults } from "./settings.js";
import { NO_OPTIONS, ShellOptions } from "./shell-options.js";
import { statementsOf } from "./statements.js";
import { captured } from "./substitutions.js";
import { templateOf } from "./template.js";
import { withChangedTrap } from "./traps.js";
import { Units } from "./units.js";
import { IDIOMATIC } from "./values.js";
import { Variables } from "./variables.js";

export interface Written {
  readonly module: Module;
  readonly assumptions: Assumption[];
  readonly programs: string[];
  /** For each shared library, what could not be taken out of the module. */
  readonly copied: Map<string, string[]>;
}

export type Idiomatic = Written | { readonly obstacle: Note };

function keptBinding(name: string, type: Type | undefined, initial: Expression): Binding {
  return Object.assign(new Binding(name, "variable", type), { initial, isHoisted: true });
}

function contextFor(facts: Facts, choices: Choices): Context {
  const [units, options] = [new Units(facts), new ShellOptions(facts)];
  const output: Output = {
    choices,
    needless: new Set(),
    kept: {
      jobs: keptBinding("jobs", "jobs", array([])),
      settings: keptBinding("settings", undefined, ofProcess("env")),
      onExit: new Binding("onExit", "temporary", "handler"),
      match: keptBinding("match", "array", array([])),
      context: new Binding("context", "temporary"),
    },
    options,
    units,
    variables: new Variables(facts, units, options),
    assumed: [],
    programs: [],
    functions: new Map(),
    definitions: new Map(),
    origins: new Map(),
    inserted: new Map(),
    sh: new Binding("sh", "function"),
    tracing: false,
    hasTrap: false,
    failedAttempts: 0,
    statements: statementsOf,
    template: templateOf,
    captured,
  };
  return {
    facts,
    style: IDIOMATIC,
    output,
    unit: facts.program.main,
    place: (facts.program.main.body as List).items[0]?.place ?? { line: 1, ownLine: 1, text: "" },
    args: new Binding("args", "temporary", "array"),
    outcome: "status",
    isLast: true,
    isTopLevel: true,
    isChecked: false,
    isTested: false,
    options: NO_OPTIONS,
    givesPipeline: false,
    status: literal(0),
    leaves: "script",
    isIgnored: false,
    isInTrap: false,
    isInSubshell: false,
    loops: [],
  };
}

/** Puts each function where it was defined, or else first. A sourced file's are left out if nothing calls them. */
function withFunctions(context: Context, code: readonly Statement[]): Statement[] {
  const { facts, output } = context;
  for (const unit of facts.graph.units.toReversed())
    if (output.units.own.includes(unit) && !output.functions.has(unit))
      writeFunction(
        { ...context, isLast: false, options: output.options.after(facts.program.main.body, NO_OPTIONS) },
        unit,
        context.output.options.mayHold("errexit") ? "step" : "ignored",
      );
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
    /^(?:comment|blank|function)$/.test(each.kind) ||
    (each.kind === "declare" && each.binding.role === "variable" && isPure(each.value));
  let count = body.findIndex((each) => !isInert(each)) >>> 0;
  for (count = Math.min(count, body.length); count > 0; count--) {
    const later = new Set(body.slice(count).flatMap(declaredBy));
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

function defaultsFor(context: Context): Declaration {
  const { sh, tracing } = context.output;
  return { ...declare(sh, defaults(context, tracing === "all"), tracing !== "by sh"), isMember: true } as Declaration;
}

function commentOn(assumptions: readonly Assumption[]): Statement[] {
  if (assumptions.length === 0) return [];
  const lines = [
    " This does what the bash script did, on these terms:",
    ...assumptions.map(({ text }) => ` - ${text}`),
  ];
  return [...lines.map((text): Statement => ({ kind: "comment", text })), { kind: "blank" }];
}

/** Moves what the shared libraries have given a module into statements of their own, at its end. */
function extractLibraries(context: Context, module: Module, copied: Written["copied"]): void {
  const { facts, output } = context;
  const paths = new Set(facts.flow.sites.flatMap(({ library }) => library ?? []));
  const libraries = [...paths].map((path): Statement => {
    const extracted = extractLibrary(output, module.body, path);
    const sh = new Binding("sh", "function");
    const library: Statement = { kind: "library", path, body: extracted.library };
    rewrite(library, (node) => (bindingOf(node) === output.sh ? reference(sh) : undefined));
    if (mentions(library, sh)) library.body.unshift({ ...defaultsFor(context), binding: sh });
    module.body = extracted.body;
    copied.set(path, extracted.copied);
    return library;
  });
  module.body.push(...libraries);
}

function moduleOf(context: Context, copied: Written["copied"]): Module {
  const { facts, output } = context;
  const { main, hasShebang } = facts.program;
  const code = withFunctions(context, statementsOf(context, main.body));
  const { context: given, onExit, ...kept } = output.kept;
  const header = code.splice(0, headerLength(code));
  const args = context.args as Binding;
  const argv = mentions(code, args) ? [declare(args, scriptArguments())] : [];
  const own = Object.values(kept).flatMap((each) =>
    mentions(code, each) ? declare(each, each.initial as Expression, false) : [],
  );
  const module: Module = {
    kind: "module",
    hasShebang,
    body: [...argv, ...own, ...output.variables.declarationsFor(main, code), ...code],
  };
  passOn(module, output.variables.passedOn);
  for (const pass of [loopLists, parameterNames]) pass(module);
  giveTypes(module, true);
  numbers(module);
  extractLibraries(context, module, copied);
  declarations(module);
  const libraries = module.body.splice(module.body.findIndex(({ kind }) => kind === "library") >>> 0);
  dropLastReturn(module.body);
  const outside = module.body.splice(0, countOutside(module.body));
  const hasChangedTrap = mentions(code, onExit);
  if (hasChangedTrap) outside.unshift(declare(onExit, literal(undefined), false));
  const body = hasChangedTrap ? [withChangedTrap(context, module.body)] : module.body;
  const blank: Statement = { kind: "blank" };
  const tag = mentions([outside, body], output.sh) ? [defaultsFor(context), blank] : [];
  return {
    ...module,
    body: [
      ...header,
      ...commentOn(assumptionsOf(output)),
      ...tag,
      ...outside,
      blank,
      statement(awaited(library("main", closure(body, ...(mentions(body, given) ? [given] : []))))),
      ...libraries,
    ],
  };
}

function assumptionsOf({ assumed }: Output): Assumption[] {
  return Object.entries(ASSUMPTIONS).flatMap(([name, text]) => {
    const lines = assumed.flatMap(([each, { line }]) => (each === name ? line : []));
    return lines.length > 0 ? { name, text, lines: [...new Set(lines)].sort((a, b) => a - b) } : [];
  });
}

/** Each remedy has the module written again. */
const MOST_REMEDIES = 12;

export function emitIdiomatic(facts: Facts): Idiomatic {
  const choices: Choices = { forms: new Map(), unsettled: new Map() };
  for (let remedies = 0; ; remedies++) {
    const context = contextFor(facts, choices);
    try {
      const copied = new Map<string, string[]>();
      const module = moduleOf(context, copied);
      return { module, copied, assumptions: assumptionsOf(context.output), programs: context.output.programs };
    } catch (error) {
      if (!(error instanceof Obstacle)) throw error;
      if (remedies < MOST_REMEDIES && error.remedy?.(choices)) continue;
      const { line, text } = error.place;
      const reason = `The module is in the faithful style, since the idiomatic one has no form for ${error.message}.`;
      return { obstacle: { line, text, reason } };
    }
  }
}
