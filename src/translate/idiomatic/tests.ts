// `[ ]`, `[[ ]]`, `(( ))` and the patterns of `case`.

import { match, P } from "ts-pattern";
import { comparison, doubleBracketTest, sureTest } from "../idioms/tests.js";
import type { Test } from "../ir/commands.js";
import { COMPARISONS } from "../ir/commands.js";
import type { Formula, Word } from "../ir/words.js";
import { hasWildcards, isList, literalOf } from "../ir/words.js";
import { binary, call, convert, global, literal, negated, not, runtime } from "../tree/build.js";
import { argumentOf, bindingOf, isLiteral, partsOf, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { imported, obstacle } from "./context.js";
import { regexTest } from "./regexes.js";
import { assumeWhole, calculate, itemsFrom, numberFrom, textFrom } from "./values.js";
import { bare, environment } from "./variables.js";

/** A condition as a value, which a function can return. */
export function asBoolean(test: Expression): Expression {
  if (test.kind === "binary" && /^(?:&&|\|\|)$/.test(test.operator))
    return { ...test, left: asBoolean(test.left), right: asBoolean(test.right) };
  const isText = bindingOf(test) || test.kind === "member" || test.kind === "index";
  return isText ? call(global("Boolean"), test) : test;
}

const isName = (value: Expression): boolean => bindingOf(value) !== undefined || /^(?:member|index)$/.test(value.kind);

const isBesideModule = (value: Expression | undefined): boolean =>
  value !== undefined &&
  partsOf(value).every(
    (part) => typeof part === "string" || (part.kind === "global" && part.name.startsWith("import.meta")),
  );

/** The way that a person would write a test. Two constants are compared here, as a `$?` that can only be 0 is. */
function tidied(test: Expression): Expression {
  if (test.kind === "unary" && test.operator === "!") return negated(tidied(test.operand));
  if (test.kind === "binary" && /^(?:&&|\|\|)$/.test(test.operator))
    return binary(tidied(test.left), test.operator, tidied(test.right));
  const file = argumentOf(test, "exists");
  if (file) return imported("node:fs", "existsSync", file);
  if (test.kind !== "binary" || !/^[=!]==$/.test(test.operator)) return test;
  const { left, right } = test;
  const isEqual = test.operator === "===";
  const [a, b] = [left, right].map((each) => argumentOf(each, "String") ?? each);
  if (a?.kind === "literal" && b?.kind === "literal" && typeof a.value === "number")
    return literal((String(a.value) === String(b.value)) === isEqual);
  // `[ "${BASH_SOURCE[0]}" = "$0" ]`
  if (isBesideModule(a) && isBesideModule(b) && JSON.stringify(a) === JSON.stringify(b)) return literal(isEqual);
  if (isLiteral(right, "")) return !isName(bare(left)) ? test : isEqual ? not(bare(left)) : bare(left);
  return stringOf(right) ? { ...test, left: bare(left) } : test;
}

function unary(context: Context, operator: string, value: Expression): Expression {
  const name = stringOf(value) ?? "";
  if (operator === "-t")
    return /^[012]$/.test(name)
      ? imported("node:tty", "isatty", literal(Number(name)))
      : runtime("test", operator, value);
  if (operator === "-v" && /^\w+$/.test(name) && context.output.variables.isOnlyInEnvironment(name))
    return binary(environment(name), "!==", literal(undefined));
  return sureTest([literal(operator), value]) ?? obstacle(context, `the test ${operator}`);
}

/** The words of a `[`, for the runtime to judge. */
export function bracketWords(context: Context, words: readonly Word[]): Expression[] {
  const unknown = words
    .map(literalOf)
    .find((text, index) => /^-[vR]$/.test(text ?? "") || (text === "-o" && index === 0));
  return unknown ? obstacle(context, `the test ${unknown}`) : itemsFrom(context, words);
}

/** A test whose words may be missing, where that gives the same answer as an empty one: `[ -z $a ]` and `[ $a = b ]`. */
function withEmptyWords(context: Context, words: readonly Word[]): readonly Word[] {
  const texts = words.map(literalOf);
  const isSame = match(texts)
    .with([P._], ["-z", P._], ["!", "-z", P._], () => true)
    .with([P._, P.union("=", "=="), P.string.regex(/^\w/)], () => true)
    .otherwise(() => false);
  if (!isSame || words.some((word) => hasWildcards(word) || word.some(isList))) return words;
  for (const word of words) assumeWhole(context, word);
  return words.map((word) => word.map((part) => ({ ...part, quoted: true })));
}

/** The words between `[` and `]`. */
export function bracketTest(context: Context, given: readonly Word[], isQuiet: boolean): Expression {
  const [words, texts] = [withEmptyWords(context, given), given.map(literalOf)];
  if (words.length === 2 && /^-[tv]$/.test(texts[0] ?? "") && context.facts.values.isOneWord(words[1] as Word))
    return unary(context, texts[0] as string, textFrom(context, words[1] as Word));
  const isOfNumbers = (index: number): boolean =>
    [texts[index - 1], texts[index + 1]].some((text) => COMPARISONS.has(text ?? ""));
  const items = bracketWords(context, words).map((item, index) =>
    isOfNumbers(index) &&
    item.kind !== "literal" &&
    !argumentOf(item, "String") &&
    context.facts.values.isInteger(words[index] as Word)
      ? convert("String", convert("Number", item))
      : item,
  );
  const joined = (parts: Expression[]): Expression | undefined => {
    const at = ["-o", "-a"]
      .map((each) => parts.findLastIndex((part) => isLiteral(part, each)))
      .find((index) => index > 0);
    if (at === undefined || parts.length < 5) return parts.length === 0 ? undefined : sureTest(parts);
    const [left, right] = [joined(parts.slice(0, at)), joined(parts.slice(at + 1))];
    return left && right && binary(left, isLiteral(parts[at], "-a") ? "&&" : "||", right);
  };
  const known = items.some(({ kind }) => kind === "spread") ? undefined : joined(items);
  if (!known && isQuiet) obstacle(context, "a test whose complaint is hidden");
  const compared = items.some(({ kind }) => kind === "spread") ? undefined : comparison(items);
  return tidied(known ?? compared ?? runtime("test", ...items));
}

export function formulaTest(context: Context, formula: Formula): Expression {
  if (formula.kind === "unary" && formula.operator === "") return formulaTest(context, formula.operand);
  const number = (each: Formula): Expression => calculate(context, each, each === formula);
  if (formula.kind !== "binary" || /^[-+*/%]$/.test(formula.operator))
    return binary(number(formula), "!==", literal(0));
  const { left, operator, right } = formula;
  if (/^(?:&&|\|\|)$/.test(operator)) return binary(formulaTest(context, left), operator, formulaTest(context, right));
  if (!/^(?:[=!]=|[<>]=?)$/.test(operator)) obstacle(context, `the operator ${operator}`);
  return binary(number(left), operator.replace(/^[=!]=/, "$&="), number(right));
}

/** The inside of `[[ ]]`. */
export function conditionalTest(context: Context, whole: Test): Expression {
  const written = doubleBracketTest(context, whole, (test) => {
    if (test.kind === "testWords") return unary(context, test.operator, textFrom(context, test.operands[0] ?? []));
    if (test.kind === "testRegex") return regexTest(context, textFrom(context, test.word), test.pattern);
    return binary(numberFrom(context, test.left), test.operator, numberFrom(context, test.right));
  });
  return tidied(written);
}
