// `$name`, `$1` and the operators of `${…}`.

import { ANY } from "../analyse/values.js";
import { applyOperator, mayNameMatch } from "../idioms/operators.js";
import { contains } from "../ir/walk.js";
import type { Calculation, Operator, PartOf, Source, Use, Word } from "../ir/words.js";
import { hasWildcards, isList, literalOf, sourceIn, textOf, wordFor } from "../ir/words.js";
import {
  array,
  assign,
  binary,
  call,
  concat,
  conditional,
  convert,
  global,
  itemAt,
  lengthOf,
  literal,
  member,
  method,
  ofProcess,
  orEmpty,
  reference,
  rounded,
  runtime,
  spread,
} from "../tree/build.js";
import { argumentOf, isLiteral, isSame, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, failure, imported, isOn, obstacle } from "./context.js";
import { homeOf, targetOf } from "./homes.js";
import { regexToRemove } from "./removals.js";
import type { Home } from "./variables.js";
import { bare, environment } from "./variables.js";

const textIn = (context: Context, word: Word): Expression => context.style.text(context, word);
const numberIn = (context: Context, calculation: Calculation): Expression =>
  argumentOf(context.style.bigint(context, calculation), "BigInt") as Expression;

export function workingDirectory(context: Context): Expression {
  assume(context, "directories");
  return call(ofProcess("cwd"));
}

export function argumentList(context: Context): Expression {
  return context.args instanceof Binding ? reference(context.args) : obstacle(context, "the arguments of a trap");
}

/** The array behind `$@` or `${name[@]}`. */
export function listOf(context: Context, source: Source): Expression {
  if (source.kind === "args") return argumentList(context);
  if (source.kind === "elements" && source.use.name === "BASH_REMATCH") return reference(context.output.kept.match);
  const home = source.kind === "elements" || source.kind === "subscripts" ? homeOf(context, source.use) : undefined;
  if (home?.kind !== "own" || home.binding.type === "string") return obstacle(context, "this use of an array");
  const [list, isMap] = [reference(home.binding), home.binding.type === "map"];
  if (isMap) assume(context, "keys");
  if (source.kind === "elements") return isMap ? array([spread(method(list, "values"))]) : list;
  const keys = array([spread(method(list, "keys"))]);
  return isMap ? keys : method(keys, "map", global("String"));
}

interface Reading {
  readonly value: Expression;
  readonly name: string;
  /** How it shows that it is not set, if it may not be. */
  readonly missing?: "undefined" | "empty" | undefined;
  /** The same value, with `""` for one that is not set. */
  readonly copy?: Binding | undefined;
}

export function jobsOf(context: Context): Expression {
  return context.isInSubshell ? obstacle(context, "the jobs of a subshell") : reference(context.output.kept.jobs);
}

/** `$!`. */
const lastPid = (context: Context): Expression => runtime("pidOf", method(jobsOf(context), "at", literal(-1)));

/** Windows has no such ids, and Node's own `userInfo()` gives -1 there. */
function userId(getter: "getuid" | "geteuid"): Expression {
  return convert("String", binary(call(ofProcess(`${getter}?.`)), "??", literal(-1)));
}

const OF_SYSTEM: ReadonlyMap<string, (context: Context) => Expression> = new Map([
  ["PWD", workingDirectory],
  ["RANDOM", () => convert("String", imported("node:crypto", "randomInt", literal(32_768)))],
  ["OSTYPE", () => runtime("osType")],
  ["HOSTNAME", () => imported("node:os", "hostname")],
  ["HOSTTYPE", () => imported("node:os", "machine")],
  ["SECONDS", () => convert("String", rounded("floor", call(ofProcess("uptime"))))],
  ["PPID", () => convert("String", ofProcess("ppid"))],
  ["!", lastPid],
  ["UID", () => userId("getuid")],
  ["EUID", () => userId("geteuid")],
]);

/** Whether a variable is one of bash's own, which Node can tell too. */
export const isOfSystem = ({ facts }: Context, use: Use): boolean => OF_SYSTEM.has(use.name) && !facts.isWritten(use);

function readVariable(context: Context, { use, subscript }: Source & { kind: "variable" }): Reading {
  const { name } = use;
  const ofSystem = context.facts.isWritten(use) ? undefined : OF_SYSTEM.get(name);
  if (ofSystem) return { value: ofSystem(context), name };
  const home: Home =
    name === "BASH_REMATCH" ? { kind: "own", binding: context.output.kept.match, isSet: true } : homeOf(context, use);
  if (home.kind === "own" && home.binding.type === "map") {
    const key = subscript?.kind === "key" ? textIn(context, subscript.word) : obstacle(context, "this subscript");
    return { value: method(reference(home.binding), "get", key), name, missing: "undefined" };
  }
  if (home.kind === "own" && home.binding.type === "array") {
    const index = subscript?.kind === "formula" ? numberIn(context, subscript) : literal(0);
    if (subscript && subscript.kind !== "formula") obstacle(context, "this subscript");
    return { value: method(reference(home.binding), "at", index), name, missing: "undefined" };
  }
  if (subscript) obstacle(context, "a subscript of what is not an array");
  if (home.kind === "own") {
    const value = reference(home.binding);
    if (home.binding.type === "job") return { value: runtime("pidOf", value), name };
    if (!home.binding.mayBeUnset) return { value, name, missing: home.isSet ? undefined : "empty" };
    return home.isSet ? { value: orEmpty(value), name } : { value, name, missing: "undefined" };
  }
  if (home.kind === "setting")
    return { value: member(reference(context.output.kept.settings), name), name, missing: "undefined" };
  return home.isSet
    ? { value: orEmpty(environment(name)), name }
    : { value: environment(name), name, missing: "undefined", copy: home.copy };
}

/** The texts that a word may have. The analysis gives up on all variables once a name is computed or a file is read, so the stores are followed here. */
export function plainValuesOf(context: Context, word: Word, depth = 0): readonly string[] {
  const source = depth < 4 ? sourceIn(word) : undefined;
  const ofWords = (words: readonly Word[]): string[] =>
    words.flatMap((each) => plainValuesOf(context, each, depth + 1));
  if (source?.kind !== "variable" && source?.kind !== "elements")
    return word.some(isList) || hasWildcards(word) ? [ANY] : context.facts.values.of(word);
  const stores = context.facts.symbols.of(source.use).accesses.flatMap(({ stored }) => stored ?? []);
  if (stores.length === 0) return [ANY];
  return stores.flatMap((stored) =>
    typeof stored === "string" ? ANY : ofWords("word" in stored ? [stored.word] : stored.words),
  );
}

/** `${!name}`, if each name that it may have is that of a variable in the environment. */
function readByName(context: Context, source: Source): Reading {
  const { output } = context;
  const use = source.kind === "indirect" ? source.holder : undefined;
  const word = use && wordFor(use);
  const isInEnvironment = (name: string): boolean =>
    /^[A-Za-z]\w*$/.test(name) && output.variables.isOnlyInEnvironment(name);
  if (!word || !plainValuesOf(context, word).every(isInEnvironment))
    obstacle(context, "a variable whose name is computed");
  const value: Expression = { kind: "index", object: ofProcess("env"), index: textIn(context, word) };
  return { value, name: "A variable", missing: "undefined" };
}

/** A substitution leaves its own status in `$?` for the rest of its command. */
function followsSubstitution({ facts }: Context, status: Source): boolean {
  const { place, around } = facts.positionOf(status);
  const own = facts.flow.sites.filter((site) => site.place === place).map(({ node }) => node);
  return own.slice(0, own.indexOf(status)).some((node) => node.kind === "substitution" && !around.includes(node.body));
}

function read(context: Context, source: Source): Reading {
  const { args, status } = context;
  switch (source.kind) {
    case "variable":
      return readVariable(context, source);
    case "position": {
      const name = `Argument ${source.index + 1}`;
      if (args instanceof Binding) return { value: itemAt(reference(args), source.index), name, missing: "undefined" };
      const binding = args[source.index] ?? obstacle(context, "the arguments of a trap");
      return { value: reference(binding), name, missing: binding.initial && "empty" };
    }
    case "args":
    case "subscripts":
    case "elements":
      if (source.isJoined && context.facts.symbols.named("IFS").length > 0) obstacle(context, "joining by IFS");
      return { value: method(listOf(context, source), "join", literal(" ")), name: "The list", missing: "empty" };
    case "constant":
      return { value: textIn(context, source.word), name: "$0" };
    case "special": {
      const count = source.name === "#" ? lengthOf(argumentList(context)) : undefined;
      const number =
        count ??
        (source.name === "$" ? ofProcess("pid", "number") : followsSubstitution(context, source) ? undefined : status);
      return { value: convert("String", number ?? obstacle(context, "$? in this place")), name: source.name };
    }
    default:
      return readByName(context, source);
  }
}

/** bash gives these a value if the environment has none. */
export const hasDefault = (name: string): boolean => name === "SHELL" || name === "TERM";

/** The checks that `set -u` has led to, each with the name of what it checks. */
export const unsetChecks = new WeakMap<object, string>();

function mustBeSet(value: Expression, name: string): Expression {
  const check = binary(value, "??", failure(`${name} is not set.`));
  unsetChecks.set(check, name);
  return check;
}

function plainly(context: Context, source: Source, { value, name, missing, copy }: Reading): Expression {
  if (missing && !("isJoined" in source) && !hasDefault(name) && isOn(context, "nounset"))
    return missing === "undefined"
      ? mustBeSet(value, name)
      : obstacle(context, `telling whether ${name} is set or only empty`);
  return missing !== "undefined" ? value : copy ? reference(copy) : orEmpty(value);
}

function withDefault(
  context: Context,
  source: Source,
  reading: Reading,
  operator: Operator & { kind: "default" },
): Expression {
  const { value, name, missing } = reading;
  const { action, ifEmpty, word } = operator;
  const isNothing = action === "-" && literalOf(word) === "";
  if (isNothing) return missing === "undefined" ? orEmpty(value) : value;
  if (!ifEmpty && missing === "empty") obstacle(context, `telling whether ${name} is set or only empty`);
  const text = textIn(context, word);
  if (action === "=") {
    const target = source.kind === "variable" && !source.subscript ? targetOf(context, source.use) : undefined;
    if (!target || (!isSame(target, value) && target.kind === "reference"))
      obstacle(context, "this assignment inside a word");
    return assign(target, text, ifEmpty ? "||=" : "??=");
  }
  if (action === "+") return conditional(ifEmpty ? value : binary(value, "!==", literal(undefined)), text, literal(""));
  const complaint = isLiteral(text, "")
    ? `${name} is not set.`
    : stringOf(text)?.includes(name)
      ? text
      : concat([`${name}: `, text]);
  if (!ifEmpty && !missing) return value;
  return binary(ifEmpty ? bare(value) : value, ifEmpty ? "||" : "??", action === "?" ? failure(complaint) : text);
}

/** An operator as a method of JavaScript's strings, where one does the same. */
function asMethod(context: Context, value: Expression, operator: Operator): Expression | undefined {
  if (operator.kind === "remove") {
    const regex = regexToRemove(operator);
    return regex ? method(value, "replace", global(regex), literal("")) : undefined;
  }
  if (operator.kind === "changeCase" && !operator.onlyFirst && operator.pattern.length === 0) {
    assume(context, "letters");
    return method(value, operator.isUpper ? "toUpperCase" : "toLowerCase");
  }
  if (operator.kind === "replace") {
    const [wanted, text] = [literalOf(operator.pattern), textOf(operator.replacement)];
    if (text === undefined && operator.replacement.some(({ kind, quoted }) => !quoted && kind !== "text"))
      assume(context, "words");
    const isPlain =
      wanted &&
      text?.includes("$") === false &&
      !mayNameMatch(context, operator.replacement) &&
      (operator.which ?? "all") === "all";
    return isPlain
      ? method(value, operator.which ? "replaceAll" : "replace", literal(wanted), literal(text))
      : undefined;
  }
  if (operator.kind === "transform") obstacle(context, `the operator @${operator.letter}`);
  if (operator.kind !== "slice") return undefined;
  const isShort = operator.length && contains(operator.length, (node) => "operator" in node && node.operator === "-");
  if (isShort) obstacle(context, "a slice whose length may be negative");
  const [start, length] = [operator.offset, operator.length].map((each) => each && numberIn(context, each));
  if (start?.kind !== "literal" || (length && length.kind !== "literal")) return undefined;
  assume(context, "slices");
  return method(value, "slice", start, ...(length ? [literal(Number(start.value) + Number(length.value))] : []));
}

export function parameterText(context: Context, part: PartOf<"parameter">): Expression {
  const { source, operator } = part;
  if ("isJoined" in source && operator?.kind === "length") return convert("String", lengthOf(listOf(context, source)));
  if (operator && "isJoined" in source && (operator.kind !== "default" || operator.word.some(isList)))
    obstacle(context, "an operator on a whole list");
  const isOwnName = source.kind === "constant" && operator?.kind === "remove" && operator.side === "start";
  const reading = read(source.kind === "constant" ? { ...context, isMessage: isOwnName } : context, source);
  if (operator?.kind === "default") return withDefault(context, source, reading, operator);
  const value = plainly(context, source, reading);
  const result = operator ? (asMethod(context, value, operator) ?? applyOperator(context, value, operator)) : value;
  return operator?.kind === "length" ? convert("String", result) : result;
}
