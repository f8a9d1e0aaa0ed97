// The script's functions. Each is written at its first call, as one that throws, answers, or gives text or programs.

import type { Action, ActionOf, Command, List, Unit } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains, forEachNode } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { hasWildcards, isList } from "../ir/words.js";
import { awaited, binary, call, literal, reference, returning, statusFor } from "../tree/build.js";
import { bindingOf, declaredBy, expressionOf, isPure, mentions, neverEnds } from "../tree/match.js";
import type { Expression, FunctionDeclaration, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { awaits, rewrite } from "../tree/walk.js";
import type { Context, FunctionForm, Remedy, SharedForm, WrittenFunction } from "./context.js";
import { attempt, obstacle } from "./context.js";
import { differences } from "./shell-options.js";
import { errexitAfter, mayFailMidway, returnsOnlyOne, returnsWell, statusOfScript } from "./statuses.js";
import { isSplit, itemsFrom } from "./values.js";

export interface FunctionCall {
  readonly unit: Unit;
  readonly words: readonly Word[];
}

export function calledBy(context: Context, action: Action): FunctionCall | undefined {
  const [unit] = context.facts.graph.calleesOf(action);
  if (unit && !context.facts.isAlwaysDefined(unit.name))
    obstacle(context, `${unit.name}, which is defined twice or may be called before its definition`);
  return unit && { unit, words: (action as ActionOf<"call">).words.slice(1) };
}

/** The function that a command calls, with nothing around it. One that gives a pipeline counts as programs. */
export function functionCallOf(context: Context, given: Command): FunctionCall | undefined {
  const command = unwrap(given);
  if (command.kind !== "simple" || command.env.length + command.redirections.length > 0) return undefined;
  const called = calledBy(context, command.action);
  return called && context.output.choices.forms.get(called.unit) !== "pipeline" ? called : undefined;
}

/** One parameter for each position, if every call has a fixed number of words and the function never takes them as a list. */
function parametersOf(context: Context, unit: Unit): Binding | Binding[] {
  let count = 0;
  let needsList = context.facts.values.changesArguments.has(unit);
  forEachNode(
    unit.body,
    (node) => {
      if (node.kind === "position") count = Math.max(count, node.index + 1);
      needsList ||= node.kind === "args" || node.kind === "getopts" || (node.kind === "special" && node.name === "#");
    },
    ({ kind }) => kind !== "unit",
  );
  const calls = context.output.units.argumentsOf(unit).map((words) => words.slice(0, count));
  const isFixed = (word: Word): boolean =>
    !hasWildcards(word) && !word.some(isList) && attempt(context, () => isSplit(context, word)) === false;
  const given = Math.min(count, ...calls.map(({ length }) => length));
  const stopsIfMissing = (node: Node): boolean =>
    node.kind === "parameter" &&
    node.source.kind === "position" &&
    node.source.index >= given &&
    node.operator?.kind !== "default";
  const tellsMissing =
    contains(unit.body, (node) => node.kind === "default" && !node.ifEmpty) ||
    (context.output.options.mayHold("nounset") && contains(unit.body, stopsIfMissing));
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

/** Assignments that start nothing, and then programs that make one template. */
function pipelineBody(context: Context, { body }: Unit): Statement[] {
  const list: List = body.kind === "list" ? body : obstacle(context, "this function");
  const count = list.items.findIndex(
    ({ command }) => command.kind !== "simple" || !/^(?:declare|assignments)$/.test(command.action.kind),
  );
  const [first, ...rest] = list.items.slice(count >>> 0);
  if (!first) obstacle(context, "this function");
  const start = { ...list, items: list.items.slice(0, count), comments: first.comments };
  const programs = { ...list, items: [{ ...first, comments: [] }, ...rest] };
  const code = [
    ...context.output.statements({ ...context, isLast: false }, start),
    returning(context.output.template(context, programs)),
  ];
  const setsGlobal = contains(start, (node) => {
    const access = node.kind === "use" ? context.facts.accessOf(node) : undefined;
    return access?.stored !== undefined && !access.isLocal;
  });
  return awaits(code) || setsGlobal ? obstacle(context, "this function") : code;
}

/** What a function gives if it comes to its end. */
const AT_END = { answer: true, code: 0, output: "" };

function bodyOf(context: Context, unit: Unit, form: FunctionForm): Statement[] {
  const { output, outcome, args, isChecked } = context;
  const changed = differences(output.options.after(unit.body, context.options), context.options);
  const [option] = errexitAfter(unit.body, isChecked) === isChecked ? Object.keys(changed) : ["errexit"];
  if (option && context.leaves !== "script") obstacle(context, `a change of ${option} that outlasts ${unit.name}`);
  const code = form === "pipeline" ? pipelineBody(context, unit) : output.statements(context, unit.body);
  const end = outcome === "status" || neverEnds(code, true) ? [] : [returning(literal(AT_END[outcome]))];
  const declared = output.variables.declarationsFor(unit, code).flatMap(declaredBy);
  const body = [...(args instanceof Binding ? code : nameParameters(code, args, new Set(declared))), ...end];
  return [...output.variables.declarationsFor(unit, body), ...body];
}

function insideOf(context: Context, unit: Unit, form: FunctionForm): Context {
  const { facts, output } = context;
  const isOnce = context.output.units.argumentsOf(unit).length === 1;
  const isForked = output.units.forked.has(unit);
  const isStep = form === "step" || form === "last step";
  return {
    ...context,
    unit,
    outcome: form === "answer" || form === "code" || form === "output" ? form : "status",
    isLast: form !== "ignored",
    isTopLevel: false,
    keptIn: undefined,
    counted: undefined,
    isMessage: false,
    isChecked: form === "step" || ((form === "pipeline" || form === "output") && context.isChecked),
    isTested: isOnce ? context.isTested : !isStep && output.units.callsOf(unit).some(({ isTested }) => isTested),
    options: { ...context.options, ...output.choices.unsettled.get(unit) },
    givesPipeline: form === "pipeline",
    isIgnored: form === "ignored",
    isInTrap: facts.inTraps.has(unit),
    // Only the status that a trap starts with can be named in another place.
    status: isOnce && context.status === statusOfScript ? statusOfScript : undefined,
    leaves:
      isOnce && context.isLast && !context.keptIn && context.leaves === "script" && isStep ? "script" : "function",
    isInSubshell: isForked,
    loops: [],
  };
}

const RESULTS: Partial<Record<FunctionForm, FunctionDeclaration["result"]>> = {
  answer: "boolean",
  code: "number",
  output: "string",
  pipeline: "Pipeline",
};

function declarationOf(context: Context, unit: Unit, form: FunctionForm): FunctionDeclaration {
  const [args, result] = [parametersOf(context, unit), RESULTS[form]];
  return {
    kind: "function",
    binding: new Binding(unit.name, "function"),
    bindings: [args].flat(),
    hasRest: args instanceof Binding,
    body: bodyOf({ ...insideOf(context, unit, form), args }, unit, form),
    ...(result && { result }),
    about: unit,
  };
}

const SHARED_FORMS: readonly (SharedForm | undefined)[] = [undefined, "answer", "code", "pipeline"];

export const asForm =
  (unit: Unit, form: SharedForm): Remedy =>
  ({ forms }) =>
    SHARED_FORMS.indexOf(forms.get(unit)) < SHARED_FORMS.indexOf(form) && Boolean(forms.set(unit, form));

/** Whether a form does for a use. One that gives its status cannot stop at a failure halfway, or give text. */
function serves(context: Context, unit: Unit, form: SharedForm, use: FunctionForm): boolean {
  if (form === "pipeline") return true;
  if (use === "output" || use === "pipeline" || (use === "step" && mayFailMidway(context, unit))) return false;
  return form === "code" || use === "answer" || use === "ignored" || returnsOnlyOne(context, unit);
}

function sharedForm(context: Context, unit: Unit, uses: readonly FunctionForm[]): SharedForm {
  const isPrograms =
    unwrap(unit.body).kind !== "list" && attempt(context, () => declarationOf(context, unit, "pipeline"));
  const fitting = (["answer", "code"] as const).find((form) => uses.every((use) => serves(context, unit, form, use)));
  return isPrograms ? "pipeline" : (fitting ?? "pipeline");
}

/** Refuses a second call at which a function would have been written otherwise. */
function checkSameState(context: Context, unit: Unit, known: WrittenFunction): void {
  const { options, isChecked } = insideOf(context, unit, known.form);
  const changed = differences(options, known.options);
  const settle: Remedy = ({ unsettled }) => Boolean(unsettled.set(unit, { ...unsettled.get(unit), ...changed }));
  if (Object.keys(changed).length > 0) obstacle(context, `${unit.name}, whose calls have different options`, settle);
  if (
    isChecked !== known.isChecked &&
    contains(unit.body, (node) => node.kind === "list" && node.items.length > 1) &&
    mayFailMidway(context, unit)
  )
    obstacle(context, `${unit.name}, which is used both with set -e and without`);
}

export function writeFunction(context: Context, unit: Unit, wanted: FunctionForm): WrittenFunction {
  const { functions, choices } = context.output;
  const [known, chosen] = [functions.get(unit), choices.forms.get(unit)];
  if (known === "begun") obstacle(context, `${unit.name}, which calls itself`);
  const form = chosen ?? known?.form ?? wanted;
  if (form !== wanted && !(chosen && serves(context, unit, chosen, wanted)))
    obstacle(
      context,
      `${unit.name}, which is used in more than one of these ways: as a step, as a test, and in $( )`,
      asForm(unit, sharedForm(context, unit, [form, wanted])),
    );
  if (known) checkSameState(context, unit, known);
  if (known) return known;
  functions.set(unit, "begun");
  const declaration =
    form === "pipeline"
      ? (attempt(context, () => declarationOf(context, unit, form), true) ??
        obstacle(
          context,
          `${unit.name}, which is more than programs, and is piped, redirected or used in several ways`,
        ))
      : declarationOf(context, unit, form);
  const { options, isChecked } = insideOf(context, unit, form);
  const written = { form, declaration, options, isChecked };
  functions.set(unit, written);
  return written;
}

/** The form for a call that stands by itself. */
export function formOfStep(context: Context, unit: Unit): FunctionForm {
  const isPlain = returnsWell(context, unit) && !mayFailMidway(context, unit);
  if (context.isChecked || (isPlain && context.output.options.mayHold("errexit"))) return "step";
  return context.isLast && !returnsWell(context, unit) ? "last step" : "ignored";
}

export function callFunction(context: Context, { unit, words }: FunctionCall, form: FunctionForm): Expression {
  const { declaration, form: written } = writeFunction(context, unit, form);
  const { binding, bindings, hasRest, body } = declaration;
  const items = itemsFrom({ ...context, counted: undefined }, words);
  const args = hasRest ? items : items.slice(0, bindings.length);
  if (!items.slice(args.length).every(isPure)) obstacle(context, `an argument that ${unit.name} never reads`);
  const value = call(reference(binding), ...args);
  const result = awaits(body) ? awaited(value) : value;
  if (written === "code" && form === "answer") return binary(result, "===", literal(0));
  return written === "answer" && form === "code" ? statusFor(result) : result;
}

/** The body of a function called `main`, if all that the script does with it is to end with `main "$@"`. */
export function inlinedMain(context: Context, { unit, words }: FunctionCall): Statement[] | undefined {
  const [[only, more] = [], another] = words;
  const passesAll =
    only?.kind === "parameter" && only.source.kind === "args" && only.quoted && !only.operator && !more && !another;
  const form = context.isChecked ? "step" : "last step";
  const inside = insideOf(context, unit, form);
  if (unit.name !== "main" || !passesAll || inside.leaves !== "script") return undefined;
  const declaration: FunctionDeclaration = {
    kind: "function",
    binding: new Binding("", "function"),
    bindings: [],
    hasRest: false,
    body: [],
    about: undefined,
  };
  context.output.functions.set(unit, { form, declaration, options: inside.options, isChecked: inside.isChecked });
  return bodyOf(inside, unit, form);
}
