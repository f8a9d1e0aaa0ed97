import type { Word, WordPart } from "unbash";
import { expandBraces, parseWord, parseWords } from "./braces.js";
import type { Expr } from "./code.js";
import { concat, listCode, literal, operand, templateText, textCode } from "./code.js";
import { hole } from "./hole.js";
import type { Expansion } from "./parameters.js";
import { expandParameter, parameter } from "./parameters.js";
import type { Translator } from "./translator.js";
import { readVariable } from "./variables.js";

/** A piece of a word. */
export interface Segment extends Expansion {
  /** It is neither split nor a pattern. */
  readonly quoted: boolean;
}

/** One argument after expansion: a single word, or an array of any number. */
export interface Argument extends Expr {
  readonly many?: boolean;
  /** The pieces, where some are file patterns and nothing has to be split. */
  readonly pattern?: readonly Segment[];
}

const quotedText = (text: string): Segment => ({ ...literal(text), quoted: true });

/** Unquoted text, in which a backslash quotes the next character. */
function bare(text: string): Segment[] {
  return text
    .split(/(\\.)/s)
    .flatMap((piece, index) =>
      index % 2 === 0 ? { ...literal(piece), quoted: false } : piece === "\\\n" ? [] : quotedText(piece.slice(1)),
    )
    .filter((each) => each.literal !== "");
}

export function partSegments(t: Translator, part: WordPart, quoted: boolean): Segment[] {
  const inner = (parts: readonly WordPart[] = [], inQuotes = quoted): Segment[] =>
    parts.flatMap((each) => partSegments(t, each, inQuotes));
  switch (part.type) {
    case "Literal":
      return quoted ? [quotedText(part.value)] : bare(part.text);
    case "SingleQuoted":
    case "AnsiCQuoted":
      if (part.type === "AnsiCQuoted" && /\\(?:x[89a-f][\da-f]|[23][0-7]{2})/i.test(part.text))
        hole("Bytes above 127 in $'…' may not be text. Write the characters themselves.");
      return [quotedText(part.value.split("\0", 1)[0] ?? "")];
    case "DoubleQuoted":
    case "LocaleString":
      return part.parts.length === 0 ? [quotedText("")] : inner(part.parts, true);
    case "Glob":
      return part.parts ? [...bare("["), ...inner(part.parts), ...bare("]")] : bare(part.text);
    case "ExtendedGlob":
      return [...bare(`${part.operator}(`), ...(part.parts ? inner(part.parts) : bare(part.pattern)), ...bare(")")];
    case "BraceExpansion":
      return [...bare("{"), ...(part.parts ? inner(part.parts) : bare(part.text.slice(1, -1))), ...bare("}")];
    case "SimpleExpansion":
      return [{ ...parameter(t, part.text.slice(1), part.pos), quoted }];
    case "ParameterExpansion":
      return [{ ...expandParameter(t, part, quoted), quoted: quoted || hasQuotedOperand(part) }];
    case "ArithmeticExpansion":
      return [{ ...t.steps.arithmetic(part.text.replace(/^\$(?:\(\(|\[)|(?:\)\)|\])$/g, "")), quoted: true }];
    case "CommandExpansion": {
      if (!part.script || /^\$\{/.test(part.text))
        hole("This kind of command substitution has no translation. Use $( … ).");
      const capture = t.place.checked === part ? "captureChecked" : "capture";
      const { script } = part;
      return [
        {
          code: `await ${t.call(
            capture,
            t.at({ lenient: true }, () => t.steps.runnable(script)),
          )}`,
          loose: true,
          quoted,
        },
      ];
    }
    case "ProcessSubstitution":
      if (!part.script) hole("This process substitution cannot be read.");
      return [
        {
          code: t.call(part.operator === "<" ? "inputFrom" : "outputTo", t.steps.runnable(part.script, true)),
          quoted: true,
        },
      ];
  }
}

/** `${a[@]+"${a[@]}"}` and `${1+"$@"}`, whose quotes are inside. */
function hasQuotedOperand({ operation }: WordPart & { type: "ParameterExpansion" }): boolean {
  return (
    operation?.type === "Default" &&
    operation.operator.endsWith("+") &&
    /^"\$(?:\{\w+\[@\]\}|\{?@\}?)"$/.test(operation.operand.text)
  );
}

/** With `afterColons`, as in an assignment, a `~` also counts after a colon. `prefix` may come before the first `~`. */
export function segmentsOf(t: Translator, word: Word, afterColons = false, prefix = ""): Segment[] {
  const startsWithTilde = word.text.startsWith(`${prefix}~`);
  const segments = word.parts ? word.parts.flatMap((part) => partSegments(t, part, false)) : bare(word.text);
  return segments.flatMap((segment, index) => {
    const text = segment.quoted ? undefined : segment.literal;
    if (!text?.includes("~") || !word.text.includes("~")) return segment;
    const isLast = index === segments.length - 1;
    if (index === 0 && startsWithTilde && /^~[\w+-]/.test(text.slice(prefix.length)))
      hole("Only ~ and ~/ are translated. Write the directory's path.");
    const before = [
      ...(index === 0 && startsWithTilde ? [`^${prefix}`] : []),
      ...(afterColons ? [":"] : []),
      "(?!)",
    ].join("|");
    const pieces = text.split(new RegExp(`(?<=${before})~(?=/${afterColons ? "|:" : ""}${isLast ? "|$" : ""})`));
    return pieces
      .flatMap((piece, at): Segment[] => [
        ...(at > 0 ? [{ ...readVariable(t, "HOME"), quoted: true }] : []),
        { ...literal(piece), quoted: false },
      ])
      .filter((each) => each.literal !== "");
  });
}

export function joined(t: Translator, segment: Expansion): Expr {
  if (!segment.list) return segment;
  const changesSeparator =
    segment.list === "*" && t.known.uses.some(({ name, kind }) => name === "IFS" && kind === "write");
  return { code: changesSeparator ? t.call("joinFields", segment.code) : `${segment.code}.join(" ")` };
}

/** A word as one string, as in an assignment. */
export function textOfWord(t: Translator, word: Word, afterColons = false): Expr {
  if (!word.parts && !word.text.includes("~")) return literal(word.value);
  return concat(segmentsOf(t, word, afterColons).map((segment) => joined(t, segment)));
}

/** The word in `"${x:-word}"`, where a `~` is only text. */
export function textInQuotes(t: Translator, word: Word): Expr {
  if (!word.parts) return literal(word.value);
  // In a here-document the parser takes single quotes for quotes, where bash keeps them as text.
  const parts = word.parts.flatMap(
    (part) => (part.type === "SingleQuoted" && parseWord(`"${part.text}"`).parts) || part,
  );
  return concat(parts.flatMap((part) => partSegments(t, part, true)).map((segment) => joined(t, segment)));
}

/** A word as a pattern or regular expression, in which what was quoted matches only itself. */
export function patternOfWord(t: Translator, word: Word, syntax: "pattern" | "regex" = "pattern"): Expr {
  const special = syntax === "regex" ? /[\\^$.*+?()[\]{}|]/g : /[\\*?[\]()|]/g;
  return concat(
    segmentsOf(t, word).map((segment) => {
      const value = joined(t, segment);
      if (!segment.quoted || value.type) return value;
      return value.literal === undefined
        ? { code: t.call(syntax === "regex" ? "escapeRegex" : "escapePattern", value.code) }
        : literal(value.literal.replace(special, "\\$&"));
    }),
  );
}

/** `${x:+-f "$x"}` without quotes around it: the words inside count, or else the variable's own. */
function optionalWords(t: Translator, word: Word): Argument | undefined {
  const parts = word.parts ?? [];
  const part = parts.find(
    (each) =>
      each.type === "ParameterExpansion" &&
      each.operation?.type === "Default" &&
      /[-+]$/.test(each.operation.operator) &&
      /["'\\]/.test(each.operation.operand.text) &&
      !hasQuotedOperand(each),
  );
  if (part?.type !== "ParameterExpansion" || part.operation?.type !== "Default") return undefined;
  const { operator, operand: inside } = part.operation;
  const around = (middle: string): string => parts.map((each) => (each === part ? middle : each.text)).join("");
  const name = `${part.parameter}${part.index ? `[${part.index.text}]` : ""}`;
  const isSet = operand(textOfWord(t, parseWord(`"\${${name}${operator.replace(/.$/, "+")}x}"`)))
    .replace(/^\((.*) \? "x" : ""\)$/s, "$1")
    .replace(/^"x"$/, "true");
  const listOf = (text: string): string =>
    t.branch(() => arrayCode(parseWords(text).flatMap((each) => argumentsOf(t, each))))[0];
  const [given, otherwise] = [listOf(around(inside.text)), listOf(around(operator.endsWith("+") ? "" : `\${${name}}`))];
  return {
    code: operator.endsWith("+") ? `${isSet} ? ${given} : ${otherwise}` : `${isSet} ? ${otherwise} : ${given}`,
    loose: true,
    many: true,
  };
}

const isWild = ({ quoted, literal: text }: Segment): boolean => !quoted && /[*?[]/.test(text ?? "");

function toArgument(t: Translator, word: Word, inArray: boolean): Argument {
  const optional = optionalWords(t, word);
  if (optional) return optional;
  if (word.parts?.some(({ type }) => type === "ExtendedGlob"))
    hole("Extended patterns are translated in case and [[ ]], but not for file names. Use find, or filter in a loop.");
  // An argument that looks like an assignment, as in `make PREFIX=~/opt`, has its tildes expanded like one.
  const assigns = inArray ? undefined : /^[A-Za-z_]\w*=/.exec(word.text)?.[0];
  const segments = segmentsOf(t, word, assigns !== undefined, assigns).map(
    (each): Segment => (each.list === "*" && each.quoted ? { ...joined(t, each), quoted: true } : each),
  );
  const splits = (segment: Segment): boolean =>
    segment.list !== undefined || !(segment.quoted || segment.safe || segment.literal !== undefined);
  const hasPattern =
    segments.some(isWild) &&
    /[*?]|\[.+\]/s.test(segments.map((each) => (each.quoted ? "x" : (each.literal ?? "x"))).join(""));
  const [first] = segments;
  if (!segments.some(splits) && !hasPattern) return concat(segments);
  if (first && segments.length === 1 && !hasPattern)
    return { code: first.quoted ? first.code : t.call("split", first.code), many: true };
  const inside = segments.map((segment) => {
    if (segment.literal !== undefined && (!segment.quoted || /^[^\\*?[\]]+$/.test(segment.literal)))
      return templateText(segment.literal);
    return `\${${segment.quoted ? t.call("quoted", textCode(segment)) : textCode(segment)}}`;
  });
  const code = `${t.use("fields")}\`${inside.join("")}\``;
  return { code, many: true, ...(!segments.some(splits) && { pattern: segments }) };
}

/** The arguments that a word becomes, or with `inArray` the elements. */
export function argumentsOf(t: Translator, word: Word, inArray = false): Argument[] {
  const [, from, to] = /^\{(0|[1-9]\d*)\.\.([1-9]\d*|0)\}$/.exec(word.text) ?? [];
  if (from && to && Math.abs(Number(to) - Number(from)) > 3) return [{ code: t.call("range", from, to), many: true }];
  return expandBraces(word).map((each) => toArgument(t, each, inArray));
}

export function spread(items: readonly Argument[]): string[] {
  return items.map((item) => (item.many ? `...${operand(item)}` : textCode(item)));
}

/** With `copy`, the array is never one that a variable holds. */
export function arrayCode(items: readonly Argument[], copy = false): string {
  const [only] = items;
  const isFresh = !copy || /^(?:split|fields|range)\b/.test(only?.code ?? "");
  return only?.many && items.length === 1 && isFresh ? only.code : listCode("[", spread(items), "]");
}
