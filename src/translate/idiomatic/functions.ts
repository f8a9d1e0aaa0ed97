// The script's functions. Each is written at its first call, as one that throws, answers or gives text.

import type { ActionOf, Command, Unit } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { contains, forEachNode } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { hasWildcards, isList } from "../ir/words.js";
import { awaited, call, literal, reference, returning } from "../tree/build.js";
import { bindingOf, expressionOf, isPure, mentions, neverEnds } from "../tree/match.js";
import type { Expression, FunctionDeclaration, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { awaits, rewrite } from "../tree/walk.js";
import type { Context, Outcome, WrittenFunction } from "./context.js";
import { attempt, obstacle } from "./context.js";
import { isSplit, itemsFrom } from "./values.js";

export interface FunctionCall {
  readonly unit: Unit;
  readonly words: readonly Word[];
}

/** The function that a command calls, with nothing around it. */
export function functionCallOf(context: Context, given: Command): FunctionCall | undefined {
  const command = unwrap(given);
  if (command.kind !== "simple" || command.env.length + command.redirections.length > 0) return undefined;
  const [unit] = context.facts.graph.calleesOf(command.action);
  if (unit && !context.facts.isAlwaysDefined(unit.name))
    obstacle(context, `${unit.name}, which is defined twice or may be called before its definition`);
  return unit && { unit, words: (command.action as ActionOf<"call">).words.slice(1) };
}

function callsOf({ facts, output }: Context, unit: Unit): (readonly Word[])[] {
  return facts.flow.sites.flatMap(({ node, unit: caller }) =>
    output.units.live.has(caller) && node.kind === "simple" && facts.graph.calleesOf(node.action).includes(unit)
      ? [(node.action as ActionOf<"call">).words.slice(1)]
      : [],
  );
}

/** One parameter for each position, if every call has a fixed number of words and the function never takes them as a list. */
function parametersOf(context: Context, unit: Unit): Binding | Binding[] {
  let count = 0;
  let needsList = context.facts.values.changesArguments.has(unit);
  forEachNode(
    unit.body,
    (node) => {
      if (node.kind === "position") count = Math.max(count, node.index + 1);
      needsList ||= node.kind === "args" || (node.kind === "special" && node.name === "#");
    },
    ({ kind }) => kind !== "unit",
  );
  const calls = callsOf(context, unit).map((words) => words.slice(0, count));
  const isFixed = (word: Word): boolean =>
    !hasWildcards(word) && !word.some(isList) && attempt(context, () => isSplit(context, word)) === false;
  const given = Math.min(count, ...calls.map(({ length }) => length));
  const tellsMissing = contains(unit.body, (node) => node.kind === "default" && !node.ifEmpty);
  if (needsList || !calls.flat().every(isFixed) || (given < count && tellsMissing))
    return new Binding("args", "temporary", "array");
  return Array.from({ length: count }, (_, index) => {
    const binding = new Binding(count === 1 ? "arg" : `arg${index + 1}`, "temporary", "string");
    if (index >= given) binding.initial = literal("");
    return binding;
  });
}

/** `local name=$1` at the start gives the parameter its name, if nothing else reads `$1`. */
function nameParameters(body: Statement[], parameters: readonly Binding[], locals: ReadonlySet<Binding>): Statement[] {
  const renamed = new Map<Binding, Binding>();
  const kept = body.filter((each) => {
    const value = expressionOf(each);
    const [target, source] =
      value?.kind === "assign" && value.operator === "=" ? [value.target, value.value].map(bindingOf) : [];
    if (!target || !source || !parameters.includes(source) || !locals.has(target) || renamed.has(target)) return true;
    const index = body.indexOf(each);
    if (mentions(body.slice(0, index), target) || mentions(body.toSpliced(index, 1), source)) return true;
    source.hint = target.hint;
    renamed.set(target, source);
    return false;
  });
  rewrite(kept, (node) =>
    node.kind === "reference" && renamed.has(node.binding)
      ? reference(renamed.get(node.binding) as Binding)
      : undefined,
  );
  return kept;
}

function bodyOf(context: Context, unit: Unit): Statement[] {
  const { output, outcome, args } = context;
  const code = output.statements(context, unit.body);
  const end = outcome === "status" || neverEnds(code, true) ? [] : [returning(literal(outcome === "answer" || ""))];
  const declared = output.variables
    .declarationsFor(unit, code)
    .flatMap((each) => (each.kind === "declare" ? each.binding : []));
  const body = [...(args instanceof Binding ? code : nameParameters(code, args, new Set(declared))), ...end];
  return [...output.variables.declarationsFor(unit, body), ...body];
}

function insideOf(context: Context, unit: Unit, outcome: Outcome): Context {
  const { facts, output } = context;
  const hasPushd = facts.flow.sites.some(
    ({ node, unit: user }) =>
      output.units.live.has(user) &&
      node.kind === "simple" &&
      node.action.kind === "builtin" &&
      node.action.name === "pushd",
  );
  const isOnce = callsOf(context, unit).length === 1;
  return {
    ...context,
    outcome,
    isLast: true,
    isTopLevel: false,
    isChecked: outcome !== "answer",
    isInTest: false,
    status: undefined,
    leaves: isOnce && context.isLast && context.leaves === "script" && outcome === "status" ? "script" : "function",
    isWithin: isOnce ? context.isWithin : output.units.forked.has(unit) || hasPushd,
    isInSubshell: output.units.forked.has(unit),
    loops: [],
  };
}

export function writeFunction(context: Context, unit: Unit, outcome: Outcome): WrittenFunction {
  const { functions } = context.output;
  const known = functions.get(unit);
  if (known === "begun") obstacle(context, `${unit.name}, which calls itself`);
  if (known && known.outcome !== outcome)
    obstacle(context, `${unit.name}, which is used in more than one of these ways: as a step, as a test, and in $( )`);
  if (known) return known;
  functions.set(unit, "begun");
  const args = parametersOf(context, unit);
  const declaration: FunctionDeclaration = {
    kind: "function",
    binding: new Binding(unit.name, "function"),
    bindings: [args].flat(),
    hasRest: args instanceof Binding,
    body: bodyOf({ ...insideOf(context, unit, outcome), args }, unit),
    ...(outcome !== "status" && { result: outcome === "answer" ? "boolean" : "string" }),
    about: unit,
  };
  const written = { outcome, declaration };
  functions.set(unit, written);
  return written;
}

export function callFunction(context: Context, { unit, words }: FunctionCall, outcome: Outcome): Expression {
  const { declaration } = writeFunction(context, unit, outcome);
  const { binding, bindings, hasRest, body } = declaration;
  const items = itemsFrom(context, words);
  const args = hasRest ? items : items.slice(0, bindings.length);
  if (!items.slice(args.length).every(isPure)) obstacle(context, `an argument that ${unit.name} never reads`);
  const value = call(reference(binding), ...args);
  return awaits(body) ? awaited(value) : value;
}

/** The body of a function called `main`, if all that the script does with it is to end with `main "$@"`. */
export function inlinedMain(context: Context, { unit, words }: FunctionCall): Statement[] | undefined {
  const [[only, more] = [], another] = words;
  const passesAll =
    only?.kind === "parameter" && only.source.kind === "args" && only.quoted && !only.operator && !more && !another;
  const inside = insideOf(context, unit, "status");
  if (unit.name !== "main" || !passesAll || inside.leaves !== "script") return undefined;
  const declaration: FunctionDeclaration = {
    kind: "function",
    binding: new Binding("", "function"),
    bindings: [],
    hasRest: false,
    body: [],
    about: undefined,
  };
  context.output.functions.set(unit, { outcome: "status", declaration });
  return bodyOf(inside, unit);
}
