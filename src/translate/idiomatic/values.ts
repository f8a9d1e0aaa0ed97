// Words as TypeScript expressions.

import { posix } from "node:path";
import { storedWord } from "../analyse/flow.js";
import { ANY, INTEGER, isConstant } from "../analyse/values.js";
import type { Style } from "../idioms/style.js";
import type { List } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Calculation, Formula, Part, Subscript, Word } from "../ir/words.js";
import { hasWildcards, isList, isOneWord, sourceIn, textOf, variableIn, wordFor } from "../ir/words.js";
import {
  awaited,
  binary,
  concat,
  convert,
  global,
  literal,
  method,
  ofProcess,
  rounded,
  runtime,
  spread,
} from "../tree/build.js";
import { argumentOf, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, imported, isOn, library, obstacle } from "./context.js";
import { listOf, parameterText } from "./parameters.js";
import { isPath } from "./paths.js";
import { substitutes } from "./statuses.js";
import { bare } from "./variables.js";

/** A path from the module's folder. */
export const besideModule = (path: string): Expression =>
  concat([global("import.meta.dirname"), path === "." ? "" : `/${path}`]);

/** The path of the script, or of a file that it sources, from the module's folder. */
export function scriptPath({ facts }: Context, file: string | undefined): string | undefined {
  const { fileName } = facts.program;
  return file === undefined ? fileName : posix.join(posix.dirname(fileName ?? "."), file);
}

export function partText(context: Context, part: Part): Expression {
  switch (part.kind) {
    case "text":
      if (part.isNode) return ofProcess("execPath");
      return part.text.isWellFormed() ? literal(part.text) : obstacle(context, "text that is not UTF-8");
    case "home":
      return part.prefix === "" ? imported("node:os", "homedir") : obstacle(context, `~${part.prefix}`);
    case "parameter":
      return parameterText(context, part);
    case "substitution":
      return context.output.captured(context, part.body as List, context.counted === part.body);
    case "arithmetic":
      return convert("String", numberFrom(context, part.calculation));
    case "path": {
      const path = scriptPath(context, part.file);
      const isModule = path === undefined || (context.isMessage && part.file === undefined);
      return isModule ? global("import.meta.filename") : besideModule(path);
    }
    case "inserted":
      return context.output.inserted.get(part.id) ?? obstacle(context, "eval");
    default:
      return obstacle(context, "this kind of word");
  }
}

/** A word that is not split. */
export function textFrom(context: Context, word: Word): Expression {
  const isSentence = word.some((part) => part.kind === "text" && /\s/.test(part.text));
  const values = word.map((part) => partText(isSentence ? { ...context, isMessage: true } : context, part));
  if (values.length < 2) return concat(values);
  // A template literal turns a number into text by itself, and needs no proof that a variable is set.
  return concat(
    values.map(
      (value, index) => argumentOf(value, "String") ?? (isSetVariable(context, word[index]) ? bare(value) : value),
    ),
  );
}

function isSetVariable({ output }: Context, part: Part | undefined): boolean {
  const use = part && variableIn([part]);
  const home = use && output.variables.homeOf(use);
  return home?.kind === "environment" && home.isSet;
}

function partMayBeEmpty(context: Context, part: Part): boolean {
  const operator = part.kind === "parameter" ? part.operator : undefined;
  if (operator?.kind === "default" && operator.ifEmpty && operator.action !== "+")
    return operator.action !== "?" && mayBeEmpty(context, operator.word);
  const { facts, output, unit } = context;
  if (part.kind === "parameter" && part.source.kind === "args" && !operator && unit.role === "function") {
    const hasOne = ([word, more]: readonly Word[]): boolean =>
      word !== undefined && !more && isOneWord(word) && part.quoted;
    return facts.values.changesArguments.has(unit) || !output.units.argumentsOf(unit).every(hasOne);
  }
  const isBlank = (shape: string): boolean => shape.replaceAll(INTEGER, "0").replaceAll(ANY, "").trim() === "";
  return part.kind === "text"
    ? part.text === ""
    : context.facts.values.of([part]).some(isBlank) && !isPath(context, part);
}

export const mayBeEmpty = (context: Context, word: Word): boolean =>
  word.every((part) => part.kind !== "process" && partMayBeEmpty(context, part));

/** Whether a word may stand for no argument at all. */
export const mayVanish = (context: Context, word: Word): boolean =>
  word.length > 0 && word.every((part) => !part.quoted || isList(part)) && mayBeEmpty(context, word);

/** Takes the unquoted values of a word as they are, unless one is known to be split or matched by bash. */
export function assumeWhole(context: Context, word: Word): void {
  const { values } = context.facts;
  const open = word.filter(
    (part) => !part.quoted && part.kind !== "text" && !values.isOneWord([part]) && !values.isInteger([part]),
  );
  if (open.length === 0) return;
  if (open.some((part) => values.of([part]).some((shape) => /[\s*?]|\[.*\]/s.test(shape))))
    obstacle(context, "an unquoted value with blanks or wildcards in this place");
  assume(context, "words");
}

/** The text of a word that is taken to be one, as an operand of a test is. */
export function operandFrom(context: Context, word: Word): Expression {
  if (hasWildcards(word)) obstacle(context, "several words in this place");
  if (mayVanish(context, word)) obstacle(context, "a word that may be missing in this place");
  if (word.some(isList)) assume(context, "words");
  assumeWhole(context, word);
  return textFrom(context, word);
}

/** IFS, if the script sets it. That has to be once, to white space, and before anything else happens. */
export function scriptSeparators(context: Context): Word | undefined {
  const { facts, output } = context;
  const accesses = facts.symbols.named("IFS").flatMap((symbol) => symbol.accesses);
  const [first, more] = accesses.filter(({ stored, unit }) => stored && output.units.live.has(unit));
  if (!first) return undefined;
  const start = (facts.program.main.body as List).items.slice(0, first.top + 1).map(({ command }) => command);
  const word = storedWord(first) ?? [];
  const isAtStart =
    first.unit.role === "script" &&
    start.every(
      (each) =>
        each.kind === "define" ||
        (each.kind === "simple" && /^(?:set|assignments)$/.test(each.action.kind) && !substitutes(each)),
    );
  return !more && isAtStart && /^[ \t\n]+$/.test(textOf(word) ?? "") ? word : obstacle(context, "splitting at IFS");
}

export function keyFrom(context: Context, subscript: Subscript): Expression {
  return subscript.kind === "key" ? textFrom(context, subscript.word) : obstacle(context, "this subscript");
}

/** Whether bash would split a word that has nothing but unquoted values. */
export function isSplit(context: Context, word: Word): boolean {
  const { values } = context.facts;
  const [part, more] = word;
  if (!part || part.quoted || part.kind === "text" || (more && !mayVanish(context, word))) return false;
  if (values.isOneWord(word) || values.isInteger(word) || isPath(context, part)) return false;
  const shapes = values.of(word);
  if (shapes.some((shape) => /[*?]|\[.*\]/s.test(shape))) obstacle(context, "wildcards in a variable");
  const operator = part.kind === "parameter" ? part.operator : undefined;
  if (operator?.kind === "default" && operator.word.some((each) => each.quoted && !/^\S+$/.test(textOf([each]) ?? "")))
    obstacle(context, "quotes inside an unquoted default");
  if (!shapes.every(isConstant)) assume(context, "words");
  return true;
}

/** The array that a word stands for, if it is a list or is split. */
export function arrayFrom(context: Context, word: Word): Expression | undefined {
  const [part, more] = word;
  if (part?.kind === "range") return runtime("range", part.first, part.last);
  if (part?.kind === "parameter" && !more && isList(part)) {
    const { source, operator } = part;
    // `${list[@]+"${list[@]}"}` only keeps an old bash from calling an empty list unset.
    const [guarded, rest] = operator?.kind === "default" && operator.action === "+" ? operator.word : [];
    const isGuard = guarded?.kind === "parameter" && !rest && !guarded.operator && guarded.source.kind === source.kind;
    const whole = listOf(context, isGuard ? guarded.source : source);
    const start = operator?.kind === "slice" && !operator.length ? numberFrom(context, operator.offset) : undefined;
    const skipped = start?.kind === "literal" ? Number(start.value) - Number(source.kind === "args") : -1;
    if (operator && !isGuard && skipped < 0) obstacle(context, "an operator on a whole list");
    const list = operator && !isGuard ? method(whole, "slice", literal(skipped)) : whole;
    const areNumbers = source.kind === "subscripts" && !context.facts.program.maps.has(source.use.name);
    if ((isGuard ? guarded : part).quoted || areNumbers) return list;
    assume(context, "words");
    const separator = textOf(scriptSeparators(context) ?? [])?.charAt(0) || " ";
    return splitText(context, method(list, "join", literal(separator)));
  }
  if (word.some(isList)) assume(context, "words");
  if (word.some(isList) || !isSplit(context, word)) return undefined;
  return splitText(context, textFrom(context, word));
}

function splitText(context: Context, text: Expression): Expression {
  const separators = scriptSeparators(context);
  if (!separators) return runtime("splitWords", text);
  const regex = global(`/[${JSON.stringify(textOf(separators)).slice(1, -1)}]/`);
  return method(method(text, "split", regex), "filter", global("Boolean"));
}

/** The text of an unquoted pattern, in which `**` means what it does in a template and in `glob()`. */
export function wildText(context: Context, text: string): string {
  if (!/^[\p{L}\p{N}_*?[\]./+:@%,=!^-]*$/u.test(text)) obstacle(context, `the pattern ${text}`);
  assume(context, "globs");
  return !text.includes("**") || isOn(context, "globstar") ? text : text.replace(/\*+/g, "*");
}

export function globFrom(context: Context, word: Word): Expression {
  if (contains(word, (node) => node.kind === "text" && node.quoted && /[*?[{\\]/.test(node.text)))
    obstacle(context, "a pattern with quoted wildcards");
  return concat(word.map((part) => globPart(context, part)));
}

function globPart(context: Context, part: Part): Expression | string {
  if (part.kind === "text") return part.quoted ? part.text : wildText(context, part.text);
  const { facts } = context;
  const value = partText(context, part);
  if (facts.values.of([part]).every((shape) => isConstant(shape) && !/[\s\\*?[{]/.test(shape))) return value;
  // A folder may well be called [id], and on Windows a path is full of backslashes.
  if (part.quoted || part.kind === "home" || isPath(context, part)) return runtime("escapePattern", value);
  assume(context, "words");
  return value;
}

const matchesOf = (context: Context, pattern: Expression): Expression =>
  isOn(context, "nullglob") ? awaited(method(library("glob", pattern), "files")) : runtime("expandPattern", pattern);

/** Arguments, as the items of a call or of an array. */
export function itemsFrom(context: Context, words: readonly Word[]): Expression[] {
  return words.map((word) => {
    const list = hasWildcards(word) ? matchesOf(context, globFrom(context, word)) : arrayFrom(context, word);
    return list ? spread(list) : operandFrom(context, word);
  });
}

export function asNumber(context: Context, word: Word): Expression {
  const { values } = context.facts;
  const source = sourceIn(word);
  const shapes = source?.kind === "variable" ? values.storedIn(context.facts.symbols.of(source.use)) : values.of(word);
  if (!shapes.every((shape) => /^(?:|0|-?[1-9]\d*)$/.test(shape.replaceAll(INTEGER, "1").replaceAll(ANY, "1"))))
    obstacle(context, "arithmetic on text that is not a decimal number");
  const isInteger = values.isInteger(word);
  if (!isInteger) assume(context, "numbers");
  const value = textFrom(context, word);
  const text = stringOf(value);
  if (text === undefined)
    return argumentOf(value, "String") ?? (isInteger ? convert("Number", value) : runtime("toInteger", value));
  return /^(?:0|-?[1-9]\d{0,14})$/.test(text) ? literal(Number(text)) : obstacle(context, `${text} as a number`);
}

/** Where `$name` is empty, nothing stands in its place. That is as good as 0 only at the start of a sum. */
export function calculate(context: Context, formula: Formula, isAtStart = true): Expression {
  switch (formula.kind) {
    case "number":
      return formula.value < 2n ** 50n ? literal(Number(formula.value)) : obstacle(context, "so large a number");
    case "value":
      if (!isAtStart && mayBeEmpty(context, formula.value))
        obstacle(context, "arithmetic on a value that may be empty");
      return asNumber(context, formula.value);
    case "name":
      return asNumber(context, wordFor(formula.use, formula.subscript));
    case "unary": {
      const operand = calculate(context, formula.operand, false);
      if (formula.operator === "-") return { kind: "unary", operator: "-", operand };
      return formula.operator === "" ? operand : obstacle(context, `the operator ${formula.operator}`);
    }
    case "binary": {
      if (!/^[-+*/%]$/.test(formula.operator)) obstacle(context, `the operator ${formula.operator} in this place`);
      if (/[/%]/.test(formula.operator) && !(formula.right.kind === "number" && formula.right.value > 0n))
        obstacle(context, "a divisor that may be 0");
      const left = calculate(context, formula.left, isAtStart && /[-+]/.test(formula.operator));
      const result = binary(left, formula.operator, calculate(context, formula.right, false));
      return formula.operator === "/" ? rounded("trunc", result) : result;
    }
    default:
      return obstacle(context, "this arithmetic");
  }
}

export function numberFrom(context: Context, calculation: Calculation): Expression {
  return calculation.kind === "formula"
    ? calculate(context, calculation.formula)
    : obstacle(context, "this arithmetic");
}

/** A count or a place in a text, which the runtime takes as a bigint. */
const bigint = (context: Context, calculation: Calculation): Expression =>
  convert("BigInt", numberFrom(context, calculation));

export const IDIOMATIC: Style = { grants: () => true, text: textFrom, items: itemsFrom, bigint };
