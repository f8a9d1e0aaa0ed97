// The script's functions. Each is written at its first call, as one that throws, answers, or gives text or programs.

import { parametersOf } from "../idioms/parameters.js";
import type { Action, ActionOf, Command, List, Unit } from "../ir/commands.js";
import { isBare, unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { hasWildcards, isList, sourceIn } from "../ir/words.js";
import { awaited, binary, call, literal, plainFunction, reference, returning, statusFor } from "../tree/build.js";
import { isPure, neverEnds } from "../tree/match.js";
import type { Expression, FunctionDeclaration, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { awaits } from "../tree/walk.js";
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
  if (command.kind !== "simple" || !isBare(command)) return undefined;
  const called = calledBy(context, command.action);
  return called && context.output.choices.forms.get(called.unit) !== "pipeline" ? called : undefined;
}

function parametersFor(context: Context, unit: Unit): Binding | Binding[] {
  const { units, options } = context.output;
  const isFixed = (word: Word): boolean =>
    !hasWildcards(word) && !word.some(isList) && attempt(context, () => isSplit(context, word)) === false;
  const parameters = parametersOf(context.facts, unit, units.argumentsOf(unit), isFixed, options.mayHold("nounset"));
  return parameters ?? new Binding("args", "temporary", "array");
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
  const { output, outcome, isChecked } = context;
  const changed = differences(output.options.after(unit.body, context.options), context.options);
  const [option] = errexitAfter(unit.body, isChecked) === isChecked ? Object.keys(changed) : ["errexit"];
  if (option && context.leaves !== "script") obstacle(context, `a change of ${option} that outlasts ${unit.name}`);
  const code = form === "pipeline" ? pipelineBody(context, unit) : output.statements(context, unit.body);
  const end = outcome === "status" || neverEnds(code, true) ? [] : [returning(literal(AT_END[outcome]))];
  return [...output.variables.declarationsFor(unit, code), ...code, ...end];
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
  const [args, result] = [parametersFor(context, unit), RESULTS[form]];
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
  const passesAll = words.length === 1 && sourceIn(words[0])?.kind === "args" && words[0]?.[0]?.quoted;
  const form = context.isChecked ? "step" : "last step";
  const inside = insideOf(context, unit, form);
  if (unit.name !== "main" || !passesAll || inside.leaves !== "script") return undefined;
  const declaration = plainFunction(new Binding("", "function"), []);
  context.output.functions.set(unit, { form, declaration, options: inside.options, isChecked: inside.isChecked });
  return bodyOf(inside, unit, form);
}
