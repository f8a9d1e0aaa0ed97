// An EXIT trap as `try` and `finally`.

import type { ActionOf, Insertion, Unit } from "../ir/commands.js";
import { declare, reference } from "../tree/build.js";
import type { Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { invocationOf } from "./plain-values.js";
import { textFrom } from "./values.js";

/** A value in the double-quoted text of a trap is kept in a constant, unless it is one already. */
function keep(context: Context, { id, word }: Insertion): Statement[] {
  const value = textFrom(context, word);
  const [only] = word;
  const use = only?.kind === "parameter" && only.source.kind === "variable" ? only.source.use : undefined;
  const writes = use ? context.facts.symbols.of(use).accesses.filter(({ stored }) => stored) : [];
  const isFixed = use && writes.length <= Number(context.facts.accessOf(use).isSet) && !writes[0]?.loops.length;
  const binding = new Binding("saved", "temporary", "string");
  context.output.inserted.set(id, isFixed && value.kind === "reference" ? value : reference(binding));
  return isFixed && value.kind === "reference" ? [] : [declare(binding, value)];
}

/** `trap "cd $PWD" EXIT`. Nobody sees where a process was when it ended. */
const onlyGoesBack = (context: Context, { body }: Unit): boolean => invocationOf(context, body)?.name === "cd";

/** `rest` writes all that follows the trap. */
export function withTrap(
  context: Context,
  { events, branches, insertions }: ActionOf<"trap">,
  rest: (context: Context) => Statement[],
): Statement[] {
  const [branch, more] = branches;
  const traps = context.facts.flow.sites.filter(({ node }) => node.kind === "simple" && node.action.kind === "trap");
  const signals = events.filter((event) => event !== "EXIT");
  if (signals.length === events.length || signals.some((event) => !/^SIG(?:INT|TERM|HUP)$/.test(event)))
    obstacle(context, `a trap on ${signals.join(" and ")}`);
  if (!branch || more || traps.length > 1) obstacle(context, "a trap that is changed or removed");
  if (context.leaves !== "script" || !context.isLast) obstacle(context, "a trap that may not be set");
  if (signals.length > 0) assume(context, "signals");
  if (onlyGoesBack(context, branch.body)) return rest(context);
  const kept = insertions.flatMap((each) => keep(context, each));
  const inside = { ...context, isTopLevel: false };
  const body = rest(inside);
  const handler: Context = { ...inside, isLast: false, leaves: "callback", status: undefined, args: [] };
  return [
    ...kept,
    { kind: "try", body, binding: undefined, otherwise: context.output.statements(handler, branch.body.body) },
  ];
}
