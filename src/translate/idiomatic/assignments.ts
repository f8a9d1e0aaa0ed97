// Assignments, declarations and `unset`.

import { looksInherited } from "../analyse/symbols.js";
import { isOnlyEchoed, unescaped } from "../idioms/printing.js";
import type { ActionOf, ArrayItem, Assignment } from "../ir/commands.js";
import { declaredUse, isWord } from "../ir/commands.js";
import { namesAny } from "../ir/walk.js";
import type { Subscript, Use, Word } from "../ir/words.js";
import { literalOf, textOf } from "../ir/words.js";
import {
  array,
  assign,
  binary,
  concat,
  convert,
  emptyValue,
  literal,
  method,
  orEmpty,
  reference,
  statement,
} from "../tree/build.js";
import { bindingOf, isSame, typeOf } from "../tree/match.js";
import type { Binding, Expression, Statement } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { obstacle } from "./context.js";
import { homeOf, targetNamed, targetOf } from "./homes.js";
import { asNumber, itemsFrom, keyFrom, textFrom } from "./values.js";
import { environment } from "./variables.js";

function mapAssignment(
  context: Context,
  map: Expression,
  { word = [], items, appends, subscript }: Assignment,
): Statement[] {
  if (subscript && !appends)
    return [statement(method(map, "set", keyFrom(context, subscript), textFrom(context, word)))];
  if (!items || appends || items.some((item) => !item.subscript || item.appends))
    obstacle(context, "this way to fill an associative array");
  const entries = items.map((item) =>
    array([keyFrom(context, item.subscript as Subscript), textFrom(context, item.word)]),
  );
  return [statement(assign(map, { kind: "newMap", entries }))];
}

/** What is assigned to an integer is arithmetic. */
function integerAssignment(context: Context, target: Expression, { word = [], appends }: Assignment): Statement[] {
  const value = asNumber(context, word);
  if (!context.facts.values.isInteger(word)) obstacle(context, "text for a variable that is an integer");
  const text = appends ? convert("String", binary(convert("Number", target), "+", value)) : textFrom(context, word);
  return [statement(assign(target, text))];
}

/** The separators of a strict script, the look of bash's trace, and where `getopts` starts. A word that IFS would split is seen to there. */
const isForBashOnly = ({ name }: Use, word: Word | undefined): boolean =>
  name === "PS4" ||
  (name === "IFS" && literalOf(word) !== undefined) ||
  (name === "OPTIND" && (!word || literalOf(word) === "1"));

const unsetValue = (binding: Binding | undefined): Expression =>
  binding?.mayBeUnset ? literal(undefined) : emptyValue(binding?.type);

export function assignment(context: Context, given: Assignment, isDeclared = false): Statement[] {
  const { target: use, word, items, appends, subscript } = given;
  if (isWord(use)) obstacle(context, "eval");
  if (isForBashOnly(use, word)) return [];
  const isReset = isDeclared && context.facts.accessOf(use).isLocal && context.output.variables.isShared(use);
  if (!word && !items && !isReset) return [];
  const target = targetOf(context, use);
  if (!word && !items) return [statement(assign(target, unsetValue(bindingOf(target))))];
  if (bindingOf(target)?.type === "map") return mapAssignment(context, target, given);
  if (subscript || items?.some((item) => item.subscript)) obstacle(context, "setting one element");
  if (context.facts.integers.has(use.name))
    return items ? obstacle(context, "an array of integers") : integerAssignment(context, target, given);
  if (word && isOnlyEchoed(context, use))
    return [statement(assign(target, literal(unescaped(textOf(word) as string))))];
  const isArray = target.kind === "reference" && target.binding.type === "array";
  if (isArray !== (items !== undefined)) obstacle(context, `${use.name}, which is both text and an array`);
  return [
    statement(
      items
        ? arrayAssignment(context, target, items, appends)
        : textAssignment(target, textFrom(context, word ?? []), appends),
    ),
  ];
}

function arrayAssignment(
  context: Context,
  target: Expression,
  items: readonly ArrayItem[],
  appends: boolean,
): Expression {
  const values = items.flatMap(({ word }) => itemsFrom(context, [word]));
  const [only, more] = values;
  if (appends) return method(target, "push", ...values);
  return assign(
    target,
    only?.kind === "spread" && !more && only.value.kind !== "reference" ? only.value : array(values),
  );
}

function textAssignment(target: Expression, value: Expression, appends: boolean): Expression {
  // `A=${A:=default}`.
  if (!appends) return value.kind === "assign" && isSame(value.target, target) ? value : assign(target, value);
  return typeOf(target) === "string" ? assign(target, value, "+=") : assign(target, concat([orEmpty(target), value]));
}

export function declaration(context: Context, { builtin, flags, operands }: ActionOf<"declare">): Statement[] {
  if (flags.some((flag) => !/^-[raAix]+$/.test(flag) || (flag.includes("x") && flag !== "-x")) || operands.length === 0)
    obstacle(context, [builtin, ...flags].join(" "));
  const names = operands.map((each) => declaredUse(each)?.name);
  return operands.flatMap((each, index) => {
    if (isWord(each) || isWord(each.target)) return obstacle(context, "a declaration of a computed name");
    if (namesAny([each.word, each.items], names.slice(0, index)))
      obstacle(context, "a declaration that reads a variable which it also sets");
    const home = isForBashOnly(each.target, each.word) ? undefined : homeOf(context, each.target);
    const statements = assignment(context, each, true);
    if (home?.kind !== "own" || home.binding.type !== "string" || (builtin !== "export" && !flags.includes("-x")))
      return statements;
    const value = reference(home.binding);
    return [
      ...statements,
      statement(assign(environment(each.target.name), home.binding.mayBeUnset ? orEmpty(value) : value)),
    ];
  });
}

export function removal(context: Context, words: readonly Word[]): Statement[] {
  const names = words.map(literalOf).filter((name) => name !== "-v");
  return names.flatMap((name = "") => {
    if (!/^\w+$/.test(name) || context.facts.graph.named(name).length > 0) obstacle(context, "this use of unset");
    const binding = bindingOf(targetNamed(context, name));
    const deleting = statement({ kind: "unary", operator: "delete", operand: environment(name) });
    if (!binding) return deleting;
    return [
      statement(assign(reference(binding), unsetValue(binding))),
      ...(looksInherited(name) || context.output.variables.passedOn.has(binding) ? [deleting] : []),
    ];
  });
}
