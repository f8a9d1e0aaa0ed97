// `for`, `while`, and `while read`.

import type { CommandOf, Loop } from "../ir/commands.js";
import type { Use } from "../ir/words.js";
import { array, assign, declare, literal, negated, reference, statement } from "../tree/build.js";
import { bindingOf, expressionOf, isLiteral } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding, Label } from "../tree/nodes.js";
import { contains } from "../tree/walk.js";
import { change } from "./arithmetic.js";
import { stoppable } from "./busy-loops.js";
import { condition } from "./conditions.js";
import type { Context } from "./context.js";
import { inBranch, obstacle, withStatus } from "./context.js";
import { targetOf } from "./homes.js";
import { differences } from "./shell-options.js";
import { errexitAfter, statusAfter } from "./statuses.js";
import { formulaTest } from "./tests.js";
import { itemsFrom } from "./values.js";

/** Whether the last round of a loop may leave a failure, which is then that of the loop. */
export const keepsStatus = (context: Context, { body }: Loop): boolean =>
  context.isLast && statusAfter(context, body) === undefined;

/** Writes a loop. If it is last, its status is kept from round to round. */
export function withLoopStatus(context: Context, loop: Loop, write: (context: Context) => Statement[]): Statement[] {
  if (context.keptIn || !keepsStatus(context, loop)) return write(context);
  const keptIn = new Binding("status", "temporary", "number");
  return [
    declare(keptIn, literal(0), false),
    ...write({ ...context, keptIn }),
    ...withStatus(context, reference(keptIn)),
  ];
}

export function loopBody(context: Context, loop: Loop, label: Label): Statement[] {
  const { body } = loop;
  const { keptIn, isChecked, options, output } = context;
  const changed = Object.keys(differences(output.options.after(body, options), options));
  if (changed.length > 0 || errexitAfter(body, isChecked) !== isChecked)
    obstacle(context, "an option that outlasts a round of this loop");
  const endsWithZero = statusAfter(context, body) !== undefined;
  const startsWithZero = loop.kind === "while" ? !loop.isUntil : endsWithZero && isLiteral(context.status, 0);
  const inside = inBranch(context, startsWithZero ? literal(0) : undefined);
  const isLast = keepsStatus(context, loop);
  const code = output.statements({ ...inside, isLast, loops: [...context.loops, label] }, body);
  const last = expressionOf(code.at(-1));
  const isAlwaysSet =
    last?.kind === "assign" &&
    bindingOf(last.target) === keptIn &&
    !contains(code, ({ kind }) => kind === "break" || kind === "continue");
  return isLast && keptIn && !isAlwaysSet ? [statement(assign(reference(keptIn), literal(0))), ...code] : code;
}

/** `for … of` that sets variables. `split` makes their values of each item, if they are not the item itself. */
export function forEach(
  context: Context,
  loop: Loop,
  uses: readonly Use[],
  items: Expression,
  { isAsync = false, split }: { isAsync?: boolean; split?: ((item: Expression) => Expression) | undefined } = {},
): Statement[] {
  const label = new Label(uses[0]?.name ?? "loop");
  const targets = uses.map((use) => targetOf(context, use));
  const target = targets.length === 1 ? (targets[0] as Expression) : array(targets);
  if (!split && targets.some((each) => bindingOf(each)?.type === "array"))
    obstacle(context, "a loop that sets an array");
  const body = loopBody(context, loop, label);
  if (!split && targets.every(bindingOf)) return [{ kind: "forOf", label, keyword: "", target, items, isAsync, body }];
  const item = reference(new Binding(split ? "text" : "item", "temporary", "string"));
  const setting = statement(assign(target, split ? split(item) : item));
  return [{ kind: "forOf", label, keyword: "const", target: item, items, isAsync, body: [setting, ...body] }];
}

export const forLoop = (context: Context, loop: CommandOf<"for">): Statement[] =>
  forEach(context, loop, [loop.target], array(itemsFrom(context, loop.words)));

export function whileLoop(context: Context, loop: CommandOf<"while">): Statement[] {
  const [label, outcome] = [new Label("loop"), condition(context, loop.test)];
  const test = loop.isUntil ? negated(outcome) : outcome;
  return [{ kind: "while", label, test, body: stoppable(test, loopBody(context, loop, label)), about: loop }];
}

/** `for ((i = a; test; i++))`. */
export function countingLoop(context: Context, loop: CommandOf<"count">): Statement[] {
  const [first, formula, last] = [loop.start, loop.test, loop.step].map((each) =>
    each?.kind === "formula" ? each.formula : undefined,
  );
  const [start, step] = [first, last].map((each) => each && change(context, each));
  if (!start || !formula || !step) return obstacle(context, "this form of for (( ))");
  const [label, test] = [new Label("loop"), formulaTest(context, formula)];
  return [
    { kind: "for", label, start, test, step, body: stoppable(test, loopBody(context, loop, label)), about: loop },
  ];
}
