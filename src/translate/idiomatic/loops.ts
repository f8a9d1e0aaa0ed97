// `for`, `while`, and `while read`.

import type { ActionOf, Command, CommandOf, List, Loop } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Use } from "../ir/words.js";
import { literalOf, text } from "../ir/words.js";
import { array, assign, binary, convert, literal, method, reference, statement } from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding, Label } from "../tree/nodes.js";
import { targetOf } from "./assignments.js";
import { condition } from "./conditions.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { documentOf } from "./echo.js";
import { templateOf } from "./template.js";
import { formulaTest, negated } from "./tests.js";
import { itemsFrom, numberFrom, textFrom } from "./values.js";

/** Whether a body may end with a false test on the left of `&&`. */
function mayEndFalse(given: Command | undefined): boolean {
  const command = given && unwrap(given);
  if (command?.kind === "list") return mayEndFalse(command.items.at(-1)?.command);
  if (command?.kind === "if") return mayEndFalse(command.yes) || mayEndFalse(command.no);
  if (command?.kind === "case") return command.arms.some(({ body }) => mayEndFalse(body));
  return command?.kind === "and" || command?.kind === "not";
}

function bodyOf(context: Context, { body }: Loop, label: Label): Statement[] {
  if (context.isLast && (mayEndFalse(body) || !context.isChecked)) assume(context, "status");
  const inside = { ...context, isLast: false, isTopLevel: false, status: undefined, loops: [...context.loops, label] };
  return context.output.statements(inside, body);
}

function forEach(
  context: Context,
  loop: Loop,
  use: Use,
  items: Expression,
  isAsync: boolean,
  trims = false,
): Statement[] {
  const label = new Label(use.name);
  const target = targetOf(context, use);
  if (target.kind !== "reference" || target.binding.type === "array")
    obstacle(context, `a loop over the exported ${use.name}`);
  const body = bodyOf(context, loop, label);
  if (!trims) return [{ kind: "forOf", label, keyword: "", target, items, isAsync, body, about: loop }];
  const line = reference(new Binding("text", "temporary", "string"));
  const trimmed = statement(assign(target, method(line, "trim")));
  return [
    { kind: "forOf", label, keyword: "const", target: line, items, isAsync, body: [trimmed, ...body], about: loop },
  ];
}

export function forLoop(context: Context, loop: CommandOf<"for">): Statement[] {
  const items = itemsFrom(context, loop.words);
  const [only, more] = items;
  // A loop goes through the words that were there at its start.
  const isFixed = only?.kind === "spread" && !more && (only.value.kind !== "reference" || !changes(context, loop));
  return forEach(context, loop, loop.target, isFixed ? only.value : array(items), false);
}

function changes({ facts }: Context, loop: Loop): boolean {
  return facts.flow.sites.some(
    ({ node, loops }) =>
      loops.includes(loop) &&
      node.kind === "simple" &&
      (node.action.kind === "shift" ||
        facts.graph.calleesOf(node.action).length > 0 ||
        (node.action.kind === "assignments" && node.action.assignments.some(({ items }) => items))),
  );
}

export function whileLoop(context: Context, loop: CommandOf<"while">): Statement[] {
  const [label, test] = [new Label("loop"), condition(context, loop.test)];
  return [
    {
      kind: "while",
      label,
      test: loop.isUntil ? negated(test) : test,
      body: bodyOf(context, loop, label),
      about: loop,
    },
  ];
}

/** The `read` of a loop that takes its input a line at a time. */
function readOf(given: Command): { loop: CommandOf<"while">; read: ActionOf<"read"> } | undefined {
  const loop = unwrap(given);
  const test = loop.kind === "while" && !loop.isUntil ? unwrap(loop.test) : undefined;
  const isBare = test?.kind === "simple" && test.env.length + test.redirections.length === 0;
  return loop.kind === "while" && isBare && test.action.kind === "read" ? { loop, read: test.action } : undefined;
}

function linesOf(context: Context, command: CommandOf<"pipeline" | "redirected">): Expression {
  const from = (source: Command): Expression =>
    method(templateOf(context, source, "subshell"), "lines", {
      kind: "object",
      entries: [["separator", literal("\n")]],
    });
  if (command.kind === "pipeline") {
    const stages = command.stages.slice(0, -1);
    assume(context, context.facts.has("pipefail") ? "readers" : "failures");
    return from(stages.length > 1 ? { kind: "pipeline", stages } : (stages[0] as Command));
  }
  const [input, more] = command.redirections;
  if (!input || more || input.fd !== 0 || input.mode === "copy") return obstacle(context, "this redirection of a loop");
  if (input.mode === "text") return method(textFrom(context, documentOf(context, input.word)), "split", literal("\n"));
  const [part] = input.word;
  if (part?.kind === "process") assume(context, "failures");
  const action = { kind: "call", name: "cat", words: [[text("cat")]], skipsFunctions: true } as const;
  return from(
    part?.kind === "process"
      ? (part.body as List)
      : { kind: "simple", action, env: [], redirections: [input], place: context.place, notes: [] },
  );
}

/** `programs | while read line`, and the same with its input redirected. */
export function lineLoop(context: Context, command: CommandOf<"pipeline" | "redirected">): Statement[] | undefined {
  const found = readOf(command.kind === "pipeline" ? (command.stages.at(-1) as Command) : command.body);
  if (!found) return undefined;
  const { targets, isArray, options } = found.read;
  const [use, more] = targets;
  const separators = options.separators && literalOf(options.separators);
  const trims = options.separators === undefined;
  if (!use || more || isArray || options.delimiter || options.prompt || options.fd || (!trims && separators !== ""))
    obstacle(context, "a read that does more than take one line");
  assume(context, "lines");
  const lines = linesOf(context, command);
  const inside: Context =
    command.kind === "pipeline"
      ? { ...context, leaves: "callback", isInSubshell: true, isWithin: true, loops: [] }
      : context;
  const isAsync = command.kind === "pipeline" || command.redirections[0]?.mode !== "text";
  return forEach(inside, found.loop, use, lines, isAsync, trims);
}

/** `for ((i = a; test; i++))`. */
export function countingLoop(context: Context, loop: CommandOf<"count">): Statement[] {
  const [start, test, step] = [loop.start, loop.test, loop.step].map((each) =>
    each?.kind === "formula" ? each.formula : undefined,
  );
  if (
    start?.kind !== "assign" ||
    start.operator !== "" ||
    !test ||
    step?.kind !== "update" ||
    step.target.use.name !== start.target.use.name
  )
    return obstacle(context, "this form of for (( ))");
  const target = targetOf(context, start.target.use);
  const text = (value: Expression): Expression => assign(target, convert("String", value));
  const label = new Label("loop");
  return [
    {
      kind: "for",
      label,
      start: text(numberFrom(context, { kind: "formula", formula: start.value })),
      test: formulaTest(context, test),
      step: text(binary(convert("Number", target), step.step > 0n ? "+" : "-", literal(1))),
      body: bodyOf(context, loop, label),
      about: loop,
    },
  ];
}
