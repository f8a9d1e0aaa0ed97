// `$name`, `$1` and the operators of `${…}`.

import type { Calculation, Operator, PartOf, Source, Use, Word } from "../ir/words.js";
import { hasWildcards, isList, literalOf } from "../ir/words.js";
import {
  binary,
  call,
  concat,
  conditional,
  convert,
  literal,
  member,
  method,
  reference,
  runtime,
} from "../tree/build.js";
import { isLiteral, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, failure, imported, isStrict, obstacle, ofProcess } from "./context.js";
import type { Home } from "./variables.js";
import { environment, orEmpty } from "./variables.js";

/** How the words inside an operator are written. */
export interface Inner {
  text(context: Context, word: Word): Expression;
  pattern(context: Context, word: Word): Expression;
  number(context: Context, calculation: Calculation): Expression;
}

export function homeOf(context: Context, use: Use): Exclude<Home, { kind: "refused" }> {
  const home = context.output.variables.homeOf(use);
  return home.kind === "refused" ? obstacle(context, home.what) : home;
}

export function workingDirectory(context: Context): Expression {
  if (context.isWithin) obstacle(context, "the working directory as a value, inside a subshell or after pushd");
  assume(context, "directories");
  return call(ofProcess("cwd"));
}

export function argumentList(context: Context): Expression {
  return context.args instanceof Binding ? reference(context.args) : obstacle(context, "the arguments of a trap");
}

/** The array behind `$@` or `${name[@]}`. */
export function listOf(context: Context, source: Source): Expression {
  if (source.kind === "args") return argumentList(context);
  const home = source.kind === "elements" ? homeOf(context, source.use) : undefined;
  return home?.kind === "own" && home.binding.type === "array"
    ? reference(home.binding)
    : obstacle(context, "this use of an array");
}

interface Reading {
  readonly value: Expression;
  readonly name: string;
  /** How it shows that it is not set, if it may not be. */
  readonly missing?: "undefined" | "empty" | undefined;
  /** The same value, with `""` for one that is not set. */
  readonly copy?: Binding | undefined;
}

const OF_SYSTEM: ReadonlyMap<string, (context: Context) => Expression> = new Map([
  ["PWD", workingDirectory],
  ["RANDOM", () => convert("String", imported("node:crypto", "randomInt", literal(32_768)))],
  ["UID", () => convert("String", call(ofProcess("getuid?.")))],
  ["EUID", () => convert("String", call(ofProcess("geteuid?.")))],
]);

function readVariable(context: Context, { use, subscript }: Source & { kind: "variable" }, inner: Inner): Reading {
  const { name } = use;
  const ofSystem = context.facts.isWritten(use) ? undefined : OF_SYSTEM.get(name);
  if (ofSystem) return { value: ofSystem(context), name };
  const home = homeOf(context, use);
  if (home.kind === "own" && home.binding.type === "array") {
    const index = subscript?.kind === "formula" ? inner.number(context, subscript) : literal(0);
    if (subscript && subscript.kind !== "formula") obstacle(context, "this subscript");
    return { value: method(reference(home.binding), "at", index), name, missing: "undefined" };
  }
  if (subscript) obstacle(context, "a subscript of what is not an array");
  if (home.kind === "own") return { value: reference(home.binding), name, missing: home.isSet ? undefined : "empty" };
  return home.isSet
    ? { value: orEmpty(environment(name)), name }
    : { value: environment(name), name, missing: "undefined", copy: home.copy };
}

function read(context: Context, source: Source, inner: Inner): Reading {
  const { args, status } = context;
  switch (source.kind) {
    case "variable":
      return readVariable(context, source, inner);
    case "position": {
      const name = `Argument ${source.index + 1}`;
      if (args instanceof Binding)
        return {
          value: { kind: "index", object: reference(args), index: literal(source.index) },
          name,
          missing: "undefined",
        };
      const binding = args[source.index] ?? obstacle(context, "the arguments of a trap");
      return { value: reference(binding), name, missing: binding.initial && "empty" };
    }
    case "args":
    case "elements":
      if (source.isJoined && !context.facts.values.hasUsualSeparators) obstacle(context, "joining by IFS");
      return { value: method(listOf(context, source), "join", literal(" ")), name: "The list", missing: "empty" };
    case "constant":
      return { value: inner.text(context, source.word), name: "$0" };
    case "special": {
      const count = source.name === "#" ? member(argumentList(context), "length") : undefined;
      const number = count ?? (source.name === "$" ? ofProcess("pid") : status);
      return { value: convert("String", number ?? obstacle(context, "$? in this place")), name: source.name };
    }
    default:
      return obstacle(context, "a variable whose name is computed");
  }
}

function plainly(context: Context, source: Source, { value, name, missing, copy }: Reading): Expression {
  const mustBeSet = context.facts.has("nounset") && !("isJoined" in source);
  if (missing === "undefined" && isStrict(context)) return binary(value, "??", failure(`${name} is not set.`));
  if (missing && mustBeSet) assume(context, "unset");
  return missing !== "undefined" ? value : copy ? reference(copy) : orEmpty(value);
}

function withDefault(
  context: Context,
  reading: Reading,
  operator: Operator & { kind: "default" },
  inner: Inner,
): Expression {
  const { value, name, missing } = reading;
  const { action, ifEmpty, word } = operator;
  const isNothing = action === "-" && literalOf(word) === "";
  if (isNothing) return missing === "undefined" ? orEmpty(value) : value;
  if (action === "=") obstacle(context, "an assignment inside a word");
  if (!ifEmpty && missing === "empty") obstacle(context, `telling whether ${name} is set or only empty`);
  const text = inner.text(context, word);
  if (action === "+") return conditional(ifEmpty ? value : binary(value, "!==", literal(undefined)), text, literal(""));
  const complaint = isLiteral(text, "")
    ? `${name} is not set.`
    : stringOf(text)?.includes(name)
      ? text
      : concat([`${name}: `, text]);
  if (!ifEmpty && !missing) return value;
  return binary(value, ifEmpty ? "||" : "??", action === "?" ? failure(complaint) : text);
}

function replaced(
  context: Context,
  value: Expression,
  operator: Operator & { kind: "replace" },
  inner: Inner,
): Expression {
  const { which, pattern, replacement } = operator;
  const shapes = context.facts.values.of(replacement.filter(({ quoted }) => !quoted));
  if (shapes.some((shape) => /[&\\]/.test(shape))) obstacle(context, "& or a backslash in a replacement");
  if (shapes.some((shape) => shape.includes("\0"))) assume(context, "words");
  const [wanted, text] = [hasWildcards(pattern) ? undefined : literalOf(pattern), inner.text(context, replacement)];
  const isPlain = wanted && !(stringOf(text) ?? "$").includes("$") && (which === undefined || which === "all");
  return isPlain
    ? method(value, which ? "replaceAll" : "replace", literal(wanted), text)
    : runtime("replace", value, inner.pattern(context, pattern), text, ...(which ? [which] : []));
}

export function parameterText(context: Context, part: PartOf<"parameter">, inner: Inner): Expression {
  const { source, operator } = part;
  if ("isJoined" in source && operator?.kind === "length")
    return convert("String", member(listOf(context, source), "length"));
  if (operator && "isJoined" in source && (operator.kind !== "default" || operator.word.some(isList)))
    obstacle(context, "an operator on a whole list");
  const reading = read(context, source, inner);
  if (operator?.kind === "default") return withDefault(context, reading, operator, inner);
  const value = plainly(context, source, reading);
  switch (operator?.kind) {
    case undefined:
      return value;
    case "length":
      return convert("String", runtime("lengthOf", value));
    case "remove":
      return runtime(
        operator.side === "start" ? "removePrefix" : "removeSuffix",
        value,
        inner.pattern(context, operator.pattern),
        ...(operator.isLongest ? ["longest"] : []),
      );
    case "replace":
      return replaced(context, value, operator, inner);
    case "slice": {
      const [start, length] = [operator.offset, operator.length].map((each) => each && inner.number(context, each));
      if (start?.kind !== "literal" || (length && length.kind !== "literal")) obstacle(context, "a computed slice");
      return method(value, "slice", start, ...(length ? [literal(Number(start.value) + Number(length.value))] : []));
    }
    case "changeCase":
      if (operator.onlyFirst || operator.pattern.length > 0) obstacle(context, "this change of case");
      return method(value, operator.isUpper ? "toUpperCase" : "toLowerCase");
    case "transform":
      return obstacle(context, `the operator @${operator.letter}`);
  }
}
