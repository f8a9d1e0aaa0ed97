// Assignments, declarations and `unset`.

import type { ActionOf, Assignment, List } from "../ir/commands.js";
import { isWord } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Use, Word } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import { array, assign, concat, method, reference, statement } from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { homeOf } from "./parameters.js";
import { itemsFrom, textFrom } from "./values.js";
import { environment, orEmpty } from "./variables.js";

/** The place that a variable is written to. */
export function targetOf(context: Context, use: Use): Expression {
  const { facts, output } = context;
  const home = homeOf(context, use);
  if (facts.readOnly.has(use.name)) obstacle(context, `${use.name}, which may be read-only by then`);
  if (home.kind === "own" || output.variables.isExportedEarly(use)) assume(context, "variables");
  if (home.kind === "own") return reference(home.binding);
  return context.isInSubshell
    ? obstacle(context, `exporting ${use.name} from this place in a subshell`)
    : environment(use.name);
}

/** The substitution that is all of a word. */
export const substitutionIn = ([part, more]: Word = []): List | undefined =>
  part?.kind === "substitution" && !more ? (part.body as List) : undefined;

export function assignment(context: Context, given: Assignment, isDeclared = false): Statement[] {
  const { target: use, word, items, appends, subscript } = given;
  if (isWord(use) || subscript || items?.some((item) => item.subscript)) obstacle(context, "setting one element");
  // The usual line of a strict script. A word that it would split is refused.
  if (use.name === "IFS" && literalOf(word) !== undefined) return [];
  if (!word && !items) return [];
  const target = targetOf(context, use);
  const isArray = target.kind === "reference" && target.binding.type === "array";
  if (isArray !== (items !== undefined)) obstacle(context, `${use.name}, which is both text and an array`);
  // bash takes the status of an assignment from its substitution, and that of a declaration from none.
  const counted =
    isDeclared || context.facts.isSeenByTraps(context.facts.symbols.of(use)) ? undefined : substitutionIn(word);
  const values = items
    ? itemsFrom(
        context,
        items.map((item) => item.word),
      )
    : [textFrom({ ...context, counted }, word ?? [])];
  const [only, more] = values;
  if (items && appends) return [statement(method(target, "push", ...values))];
  if (items)
    return [
      statement(
        assign(
          target,
          only?.kind === "spread" && !more && only.value.kind !== "reference" ? only.value : array(values),
        ),
      ),
    ];
  if (!appends) return [statement(assign(target, only as Expression))];
  return [
    statement(
      target.kind === "reference"
        ? assign(target, only as Expression, "+=")
        : assign(target, concat([orEmpty(target), only as Expression])),
    ),
  ];
}

export function declaration(context: Context, { builtin, flags, operands }: ActionOf<"declare">): Statement[] {
  if (flags.some((flag) => !/^-[rax]+$/.test(flag) || (flag.includes("x") && flag !== "-x")) || operands.length === 0)
    obstacle(context, [builtin, ...flags].join(" "));
  const names = operands.map((each) => (isWord(each) || isWord(each.target) ? undefined : each.target.name));
  return operands.flatMap((each, index) => {
    if (isWord(each) || isWord(each.target)) return obstacle(context, "a declaration of a computed name");
    const earlier = names.slice(0, index);
    if (contains([each.word, each.items], (node) => node.kind === "use" && earlier.includes(node.name)))
      obstacle(context, "a declaration that reads a variable which it also sets");
    if (!each.word && !each.items) homeOf(context, each.target);
    return assignment(context, each, true);
  });
}

export function removal(context: Context, words: readonly Word[]): Statement[] {
  return words
    .map(literalOf)
    .filter((name) => name !== "-v")
    .map((name = "") => {
      const { facts, output } = context;
      const isPlain = /^\w+$/.test(name) && facts.graph.named(name).length === 0 && !context.isInSubshell;
      if (!isPlain || !output.variables.isOnlyInEnvironment(name))
        obstacle(context, "unset of the script's own variable");
      return statement({ kind: "unary", operator: "delete", operand: environment(name) });
    });
}
