// A loop over `getopts`.

import type { Access } from "../analyse/flow.js";
import type { Action, CommandOf, Loop } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Formula, Word } from "../ir/words.js";
import { literalOf, textOf } from "../ir/words.js";
import { array, reference, runtime, spread } from "../tree/build.js";
import type { Statement } from "../tree/nodes.js";
import { Binding, Label } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { isOn, obstacle } from "./context.js";
import { targetOf } from "./homes.js";
import { loopBody } from "./loops.js";
import { argumentList } from "./parameters.js";
import { textFrom } from "./values.js";

function isCountOfOptions(formula: Formula): boolean {
  if (formula.kind === "unary" && formula.operator === "") return isCountOfOptions(formula.operand);
  return (
    formula.kind === "binary" &&
    formula.operator === "-" &&
    /^(?:name|value)$/.test(formula.left.kind) &&
    contains(formula.left, (node) => node.kind === "use" && node.name === "OPTIND") &&
    formula.right.kind === "number" &&
    formula.right.value === 1n
  );
}

/** The `shift $((OPTIND - 1))` that directly follows a loop. */
function shiftAfter({ facts }: Context, loop: Loop): Action | undefined {
  const lists = [facts.program.main.body, ...facts.flow.sites.map(({ node }) => node)].filter(
    (node) => node.kind === "list",
  );
  const next = lists.flatMap(({ items }) => items.filter((_, index) => items[index - 1]?.command === loop))[0]?.command;
  const action = next?.kind === "simple" && next.action.kind === "shift" ? next.action : undefined;
  const [part, more] = action?.word ?? [];
  const isCount =
    part?.kind === "arithmetic" &&
    !more &&
    part.calculation.kind === "formula" &&
    isCountOfOptions(part.calculation.formula);
  return isCount ? action : undefined;
}

/** Whether a loop may read OPTARG where `getopts` has left it unset. */
function mayMissValue({ body }: Loop, letters: string): boolean {
  const hasValue = (pattern: Word): boolean => {
    const text = textOf(pattern) ?? "";
    if (/^\w$/.test(text)) return letters.includes(`${text}:`);
    return letters.startsWith(":") && /^[?:*]$/.test(text);
  };
  return contains(
    body,
    (node) =>
      node.kind === "parameter" &&
      !node.operator &&
      node.source.kind === "variable" &&
      node.source.use.name === "OPTARG",
    (node) => node.kind !== "arm" || !node.patterns.every(hasValue),
  );
}

export function optionLoop(context: Context, loop: CommandOf<"while">): Statement[] | undefined {
  const { facts, output } = context;
  const test = unwrap(loop.test);
  if (test.kind !== "simple" || test.action.kind !== "getopts" || loop.isUntil) return undefined;
  const { target, letters, words } = test.action;
  const accessesOf = (name: string): Access[] => facts.symbols.named(name).flatMap(({ accesses }) => accesses);
  const isInside = ({ loops, stored }: Access): boolean => loops.includes(loop) && !stored;
  const others = facts.flow.sites.filter(({ node }) => node.kind === "simple" && node.action.kind === "getopts");
  const passesAll =
    words.length === 0 ||
    (words.length === 1 && words[0]?.length === 1 && contains(words, ({ kind }) => kind === "args"));
  const changesArgs = contains(loop.body, ({ kind }) => kind === "shift" || kind === "set");
  // bash would go on where it has left off, if the loop were reached again.
  const isOnce =
    others.length === 1 &&
    (context.leaves === "script" ||
      facts.symbols.named("OPTIND").some(({ owner }) => owner) ||
      output.units.isCalledOnce(context.unit)) &&
    context.loops.length === 0;
  const readsLater = facts.symbols.of(target).accesses.some((each) => each.reads && !each.loops.includes(loop));
  if (
    !passesAll ||
    changesArgs ||
    !isOnce ||
    readsLater ||
    test.env.length + test.redirections.length > 0 ||
    !accessesOf("OPTARG").every(isInside)
  )
    obstacle(context, "this use of getopts");
  const [shift, args, value] = [
    shiftAfter(context, loop),
    argumentList(context),
    new Binding("OPTARG", "variable", "string"),
  ];
  if (shift) output.needless.add(shift);
  if (mayMissValue(loop, literalOf(letters) ?? "") && isOn(context, "nounset"))
    obstacle(context, "OPTARG for an option that has none");
  output.variables.give(accessesOf("OPTARG"), value, context.unit);
  const label = new Label("options");
  const targets = [targetOf(context, target), ...(accessesOf("OPTARG").length > 0 ? [reference(value)] : [])];
  const items = runtime("takeOptions", textFrom(context, letters), shift ? args : array([spread(args)]));
  const body = loopBody(context, loop, label);
  return [{ kind: "forOf", label, keyword: "", target: array(targets), items, isAsync: false, body, about: loop }];
}
