// Words, with the parameters in them.

import { ANY, INTEGER } from "../analyse/values.js";
import { hole } from "../findings.js";
import { applyOperator, boundsOf } from "../idioms/operators.js";
import { fileReadBy } from "../idioms/reading.js";
import type { Command } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Operator, Part, PartOf, Source, Word } from "../ir/words.js";
import { isList, isOneWord } from "../ir/words.js";
import {
  array,
  awaited,
  binary,
  call,
  concat,
  conditional,
  convert,
  isFilled,
  itemAt,
  lambda,
  lengthOf,
  literal,
  method,
  ofProcess,
  reference,
  runtime,
  spread,
  variable,
  variableName,
} from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { emitNumber, emitSubscript, readVariable } from "./arithmetic.js";
import type { Context } from "./context.js";
import { plainValue } from "./plain-commands.js";

type Parameter = PartOf<"parameter">;

export const params = ({ args }: Context): Expression => (args ? reference(args) : runtime("params"));

/** A word as one string, as an assignment takes it. */
export function emitText(context: Context, word: Word): Expression {
  return concat(word.map((part) => textOfPart(context, part)));
}

function textOfPart(context: Context, part: Part): Expression {
  const { output } = context;
  switch (part.kind) {
    case "text":
      return part.isNode ? ofProcess("execPath") : literal(part.text);
    case "home":
      return part.prefix === "" ? runtime("home") : runtime("home", part.prefix);
    case "parameter":
      return parameterText(context, part);
    case "substitution":
      return plainValue(context, part) ?? emitCapture(context, part.body as Command);
    case "process":
      return runtime(
        part.direction === "read" ? "inputFrom" : "outputTo",
        output.runnable(context, part.body as Command, true),
      );
    case "arithmetic":
      return convert("String", emitNumber(context, part.calculation));
    case "path":
      if (part.file !== undefined) return runtime("pathBeside", part.file);
      return context.library !== undefined ? runtime("runningScript") : reference(output.scriptPath);
    case "range":
      return method(runtime("range", part.first, part.last), "join", literal(" "));
    case "inserted":
      return runtime("asData", reference(output.inserted.get(part.id) as Binding), part.quotes);
    case "badSubstitution":
      return runtime("failLine", `${part.text}: bad substitution`);
  }
}

/** An argument: one string, or a spread of any number. */
export function emitArgument(context: Context, word: Word): Expression {
  const [only, another] = word;
  const isWhole = isOneWord(word) || (context.simplifies && context.facts.values.isOneWord(word));
  if (isWhole && !word.some((part) => standsForList(context, part))) return emitText(context, word);
  if (only && !another && only.kind !== "text") {
    const isPlainList =
      only.quoted && !(only.kind === "parameter" && only.operator?.kind === "default" && only.operator.word.length > 1);
    return spread(isPlainList ? listOfPart(context, only) : runtime("split", fieldValue(context, only)));
  }
  // The template's own text is never split, so only what could be part of a pattern has to be marked as quoted.
  const special = word.every(({ quoted }) => quoted) ? /^$|[\\*?[(]/ : /^$|[\\*?[\]()|!^+@-]/;
  const parts = word.map((part) =>
    part.kind === "text" && !(part.quoted && special.test(part.text)) ? part.text : fieldValue(context, part),
  );
  return spread({ kind: "template", tag: "fields", parts });
}

export const emitArguments = (context: Context, words: readonly Word[]): Expression[] =>
  words.map((word) => emitArgument(context, word));

function standsForList(context: Context, part: Part): boolean {
  if (isList(part)) return true;
  if (part.kind !== "parameter" || part.source.kind !== "indirect" || part.operator?.kind === "length") return false;
  const shapes = shapesOfName(context, part.source);
  return (
    shapes.some((shape) => /^@$|\[@\]$/.test(shape)) ||
    (shapes.some((shape) => shape.endsWith(ANY)) && context.facts.mentionsWholeArray())
  );
}

function shapesOfName({ facts }: Context, { holder, name }: Source & { kind: "indirect" }): readonly string[] {
  return holder ? facts.values.ofUse(holder) : facts.values.of(name);
}

/** What stands for a part inside `fields`. */
function fieldValue(context: Context, part: Part): Expression {
  const operator = part.kind === "parameter" ? part.operator : undefined;
  const isList = standsForList(context, part);
  if (
    part.kind === "parameter" &&
    operator?.kind === "default" &&
    /[-+]/.test(operator.action) &&
    (isList || (!part.quoted && operator.word.some(({ quoted }) => quoted)))
  ) {
    const [first = literal(""), ...rest] = operator.word.map((each) =>
      each.kind === "text" && !each.quoted ? literal(each.text) : fieldValue(context, each),
    );
    const nothing = (): Expression => (part.quoted ? runtime("quoted", "") : literal(""));
    const other =
      rest.length > 0 || part.quoted ? runtime("joined", ...(part.quoted ? [nothing()] : []), first, ...rest) : first;
    const own = (): Expression => fieldValue(context, { ...part, operator: undefined });
    return conditional(
      isPresent(context, part, operator.ifEmpty),
      operator.action === "+" ? other : own(),
      operator.action === "+" ? (isListSource(part.source) ? literal("") : nothing()) : other,
    );
  }
  const value = isList ? listOfPart(context, part) : textOfPart(context, part);
  return part.quoted ? runtime("quoted", value) : value;
}

const isListSource = (source: Source): source is Source & { isJoined: boolean } => "isJoined" in source;

function sourceList(context: Context, source: Source): Expression {
  if (source.kind === "elements" || source.kind === "subscripts") return runtime(source.kind, variableName(source.use));
  if (source.kind === "names") return runtime("variableNames", source.prefix);
  return source.kind === "indirect" ? runtime("indirectList", ...indirectArguments(context, source)) : params(context);
}

function indirectArguments(context: Context, source: Source & { kind: "indirect" }): Expression[] {
  const { holder } = source;
  const name = holder ? runtime("nameIn", variable(holder, "optional"), holder.name) : emitText(context, source.name);
  const mayBePosition = shapesOfName(context, source).some((shape) => shape === INTEGER || /^[\d@*#\0]+$/.test(shape));
  return [name, mayBePosition ? params(context) : array([])];
}

function listOfPart(context: Context, part: Part): Expression {
  if (part.kind !== "parameter")
    return part.kind === "range" ? runtime("range", part.first, part.last) : array([textOfPart(context, part)]);
  const { source, operator } = part;
  if (!operator) return sourceList(context, source);
  if (operator.kind === "default") {
    const own = (): Expression => array([emitArgument(context, [{ ...part, quoted: true, operator: undefined }])]);
    const [only, another] = operator.word;
    const other =
      /[-+]/.test(operator.action) && only && !another && isList(only)
        ? listOfPart(context, only)
        : array([fallback(context, part, operator)]);
    if (operator.action !== "+") return conditional(isPresent(context, part, operator.ifEmpty), own(), other);
    const nothing = isListSource(source)
      ? conditional(isFilled(sourceList(context, source)), array([literal("")]), array([]))
      : array([literal("")]);
    return conditional(
      isPresent(context, part, operator.ifEmpty),
      other,
      operator.ifEmpty ? nothing : array(isListSource(source) ? [] : [literal("")]),
    );
  }
  if (operator.kind === "slice") {
    const zero = context.library !== undefined ? runtime("runningScript") : reference(context.output.scriptPath);
    const list =
      source.kind === "elements"
        ? runtime("withGaps", variableName(source.use))
        : source.kind === "args"
          ? array([zero, spread(params(context))])
          : sourceList(context, source);
    return runtime("sliceList", list, ...boundsOf(context, operator));
  }
  // The operands are worked out once, and not for each element.
  const operands: [Binding, Expression][] = [];
  const once = (value: Expression): Expression => {
    if (context.facts.isInert(operator)) return value;
    operands.push([new Binding("operand", "temporary"), value]);
    return reference(operands.at(-1)?.[0] as Binding);
  };
  const item = new Binding("item", "temporary", "string");
  const mapped = method(
    sourceList(context, source),
    "map",
    lambda(applyOperator(context, reference(item), operator, once), item),
  );
  return operands.length === 0
    ? mapped
    : call(lambda(mapped, ...operands.map(([binding]) => binding)), ...operands.map(([, value]) => value));
}

/** The value of a parameter that is no list, or `undefined` if it is not set. */
function optionalValue(context: Context, source: Source, view: "optional" | "lenient"): Expression {
  switch (source.kind) {
    case "variable":
      return source.subscript
        ? runtime("element", variableName(source.use), emitSubscript(context, source.subscript))
        : variable(source.use, view);
    case "position":
      return itemAt(params(context), source.index);
    case "indirect": {
      const value = runtime("indirect", ...indirectArguments(context, source));
      const { holder } = source;
      return holder && context.facts.program.references.has(holder.name)
        ? binary(runtime("targetOf", variableName(holder)), "??", value)
        : value;
    }
    default:
      return sourceText(context, source);
  }
}

function joinedList(list: Expression, { isJoined }: { isJoined: boolean }): Expression {
  return isJoined ? runtime("joinFields", list) : method(list, "join", literal(" "));
}

function sourceText(context: Context, source: Source): Expression {
  if (isListSource(source)) return joinedList(sourceList(context, source), source);
  if (source.kind === "constant") return emitText(context, source.word);
  if (source.kind === "special")
    return convert(
      "String",
      source.name === "?"
        ? runtime("lastStatus")
        : source.name === "#"
          ? lengthOf(params(context))
          : ofProcess("pid", "number"),
    );
  if (source.kind === "variable" && !source.subscript) return readVariable(context, source.use);
  return runtime("orEmpty", optionalValue(context, source, "optional"), nameOf(source));
}

function nameOf(source: Source): string {
  if (source.kind === "position") return `$${source.index + 1}`;
  return "use" in source ? source.use.name : source.kind === "indirect" ? `!${source.holder?.name ?? "name"}` : "@";
}

/** Whether a parameter is set, and with `ifEmpty` also not empty. */
function isPresent(context: Context, { source, quoted }: Parameter, ifEmpty: boolean): Expression {
  if (!isListSource(source))
    return ifEmpty
      ? optionalValue(context, source, "lenient")
      : binary(optionalValue(context, source, "optional"), "!==", literal(undefined));
  const list = sourceList(context, source);
  return ifEmpty
    ? binary(joinedList(list, { isJoined: source.isJoined && quoted }), "!==", literal(""))
    : isFilled(list);
}

/** What an operator such as `:-` gives if the parameter is missing, or with `:+` if it is there. */
function fallback(
  context: Context,
  { source }: Parameter,
  { action, word }: Operator & { kind: "default" },
): Expression {
  const value = emitText(context, word);
  if (action === "?") return runtime("required", nameOf(source), value);
  if (action !== "=") return value;
  if (source.kind === "indirect")
    return runtime("setVariable", indirectArguments(context, source)[0] as Expression, value);
  if (source.kind !== "variable") return runtime("failLine", `${nameOf(source)}: cannot assign in this way`);
  return source.subscript
    ? runtime("setItem", variableName(source.use), emitSubscript(context, source.subscript), value)
    : runtime("setVariable", variableName(source.use), value);
}

function parameterText(context: Context, part: Parameter): Expression {
  const { source, operator } = part;
  if (!operator) return sourceText(context, source);
  if (operator.kind === "length")
    return convert(
      "String",
      isListSource(source) ? lengthOf(sourceList(context, source)) : runtime("lengthOf", sourceText(context, source)),
    );
  if (operator.kind === "transform" && /a/i.test(operator.letter)) {
    const name =
      "use" in source
        ? variableName(source.use)
        : source.kind === "indirect"
          ? indirectArguments(context, source)[0]
          : undefined;
    if (!name || (operator.letter === "A" && source.kind === "variable" && source.subscript))
      return hole(`The operator @${operator.letter} is translated only for whole variables.`);
    return operator.letter === "a"
      ? runtime("attributesOf", name)
      : runtime("declarationOf", name, ...(isListSource(source) ? ["whole"] : []));
  }
  if (operator.kind === "default") {
    const other = fallback(context, part, operator);
    if (operator.action === "+") return conditional(isPresent(context, part, operator.ifEmpty), other, literal(""));
    if (isListSource(source))
      return conditional(isPresent(context, part, operator.ifEmpty), sourceText(context, source), other);
    return binary(
      optionalValue(context, source, operator.ifEmpty ? "lenient" : "optional"),
      operator.ifEmpty ? "||" : "??",
      other,
    );
  }
  if (isListSource(source)) return joinedList(listOfPart(context, part), source);
  const result = applyOperator(context, sourceText(context, source), operator);
  // These two would make something of nothing.
  const needsValue =
    (operator.kind === "transform" && operator.letter === "Q") ||
    (operator.kind === "replace" &&
      (/^(?:start|end)$/.test(operator.which ?? "") ||
        context.facts.values.of(operator.pattern).some((shape) => /^\*+$|^[*?]\(/.test(shape))));
  return needsValue && context.facts.isInert(source)
    ? conditional(isPresent(context, part, false), result, sourceText(context, source))
    : result;
}

export function emitCapture(
  context: Context,
  body: Command,
  name: "capture" | "captureChecked" = "capture",
): Expression {
  const file = context.facts.has("errexit") && fileReadBy(unwrap(body));
  return awaited(
    file
      ? runtime("fileText", emitText(context, file.word))
      : runtime(name, context.output.runnable(context, body, true)),
  );
}
