// A loop over `getopts`.

import type { Access, Site } from "../analyse/flow.js";
import type { Action, CommandOf, Loop } from "../ir/commands.js";
import { isBare, unwrap } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains, hasKind } from "../ir/walk.js";
import type { Formula, Word } from "../ir/words.js";
import { literalOf, sourceIn, textOf, variableIn } from "../ir/words.js";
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
  const isNext = ({ node }: Site): boolean => facts.commandBefore(node) === loop;
  const action = facts.flow.actions("shift").find(isNext)?.node.action;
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
  const readsValue = (node: Node): boolean => node.kind === "parameter" && variableIn([node])?.name === "OPTARG";
  return contains(body, readsValue, (node) => node.kind !== "arm" || !node.patterns.every(hasValue));
}

export function optionLoop(context: Context, loop: CommandOf<"while">): Statement[] | undefined {
  const { facts, output } = context;
  const test = unwrap(loop.test);
  if (test.kind !== "simple" || test.action.kind !== "getopts" || loop.isUntil) return undefined;
  const { target, letters, words } = test.action;
  const values = facts.symbols.accessesOf("OPTARG");
  const isInside = ({ loops, stored }: Access): boolean => loops.includes(loop) && !stored;
  const passesAll = words.length === 0 || (words.length === 1 && sourceIn(words[0])?.kind === "args");
  const changesArgs = hasKind(loop.body, "shift", "set");
  // bash would go on where it has left off, if the loop were reached again.
  const isOnce =
    facts.flow.actions("getopts").length === 1 &&
    (context.leaves === "script" ||
      facts.symbols.named("OPTIND").some(({ owner }) => owner) ||
      output.units.isCalledOnce(context.unit)) &&
    context.loops.length === 0;
  const readsLater = facts.symbols.of(target).accesses.some((each) => each.reads && !each.loops.includes(loop));
  if (!passesAll || changesArgs || !isOnce || readsLater || !isBare(test) || !values.every(isInside))
    obstacle(context, "this use of getopts");
  const [shift, args] = [shiftAfter(context, loop), argumentList(context)];
  const value = new Binding("OPTARG", "variable", "string");
  if (shift) output.needless.add(shift);
  if (mayMissValue(loop, literalOf(letters) ?? "") && isOn(context, "nounset"))
    obstacle(context, "OPTARG for an option that has none");
  output.variables.give(values, value, context.unit);
  const label = new Label("options");
  const targets = [targetOf(context, target), ...(values.length > 0 ? [reference(value)] : [])];
  const items = runtime("takeOptions", textFrom(context, letters), shift ? args : array([spread(args)]));
  const body = loopBody(context, loop, label);
  return [{ kind: "forOf", label, keyword: "", target: array(targets), items, isAsync: false, body }];
}
