// Words, with the parameters and the arithmetic in them.

import { dirname, relative } from "node:path";
import type * as Syntax from "unbash";
import { parse } from "unbash";
import { VARIABLE_NAME } from "../../plan/shell-words.js";
import type { Arithmetic, ArithmeticName } from "../../syntax/arithmetic.js";
import { ArithmeticError, parseArithmetic, valueMarker } from "../../syntax/arithmetic.js";
import { hole } from "../findings.js";
import type { Calculation, Formula, Operand, Operator, Part, PartOf, Source, Subscript, Word } from "../ir/words.js";
import { text, textOf, use } from "../ir/words.js";
import { ansiC } from "./ansi-c.js";
import type { Atom } from "./atoms.js";
import { atomsOf, expandBraces, skeletonOf } from "./atoms.js";
import type { Context } from "./context.js";
import { computedName } from "./context.js";
import { SourceFile } from "./source-file.js";

type Quotes = PartOf<"inserted">["quotes"];

/** Literal text, in which the values of a trap or an `eval` may stand. */
export function textParts({ insertions }: Context, value: string, quotes: Quotes): Part[] {
  const quoted = quotes !== "none";
  return (insertions ? value.split(insertions.marker) : [value]).flatMap((piece, index, all): Part[] => {
    if (index % 2 === 0) return piece === "" && all.length > 1 ? [] : [text(piece, quoted)];
    if (insertions) insertions.hasData = true;
    return [{ kind: "inserted", id: Number(piece), quotes, quoted }];
  });
}

/** Joins texts that follow each other. */
export function merged(parts: readonly Part[]): Word {
  const word: Part[] = [];
  for (const part of parts) {
    const last = word.at(-1);
    if (part.kind === "text" && last?.kind === "text" && last.quoted === part.quoted)
      word[word.length - 1] = text(last.text + part.text, part.quoted);
    else word.push(part);
  }
  return word;
}

function nested(context: Context, { script, pos }: Syntax.CommandExpansionPart | Syntax.ProcessSubstitutionPart) {
  if (!script) return hole("This substitution is nested too deep. Put a part of it in a function.");
  const line = context.file.lineAt(pos);
  const own = (source: string): Context => ({
    ...context,
    file: new SourceFile(source, script),
    line: context.line ?? line,
    lineOffset: context.lineOffset === undefined ? undefined : context.lineOffset + line - 1,
  });
  const { shared } = context;
  return shared.values.within("subshell", () =>
    shared.lowerScript(script.source === undefined ? context : own(script.source), script),
  );
}

export function lowerPart(context: Context, part: Exclude<Atom, string>, quoted: boolean): Part[] {
  switch (part.type) {
    case "Escaped":
      return [text(part.value)];
    case "SingleQuoted":
      return textParts(context, part.value, "single");
    case "AnsiCQuoted":
      return textParts(context, ansiC(part.text.slice(2, -1)), "double");
    case "DoubleQuoted":
    case "LocaleString":
      return part.parts.length === 0 ? [text("")] : part.parts.flatMap((each) => lowerPart(context, each, true));
    case "SimpleExpansion":
      return [
        plainParameter(sourceOf(context, part.text.slice(1).replaceAll("\\\n", ""), undefined, part.pos), quoted),
      ];
    case "ParameterExpansion":
      return [lowerParameter(context, part, quoted)];
    case "CommandExpansion":
      return [{ kind: "substitution", body: nested(context, part), quoted }];
    case "ProcessSubstitution":
      return [
        {
          kind: "process",
          body: nested(context, part),
          direction: part.operator === "<" ? "read" : "write",
          quoted: true,
        },
      ];
    case "ArithmeticExpansion": {
      const inside = part.text.startsWith("$[") ? part.text.slice(2, -1) : part.text.slice(3, -2);
      return [{ kind: "arithmetic", calculation: calculationIn(context, inside, part.pos), quoted }];
    }
    default:
      return textParts(context, "value" in part ? part.value : part.text, "double");
  }
}

/** Where a tilde may stand for a home directory, besides the start. */
export type Tildes = "start" | "assignment" | "none";

export function lowerAtoms(context: Context, atoms: readonly Atom[], tildes: Tildes = "start", from = 0): Word {
  const skeleton = skeletonOf(atoms);
  const parts: Part[] = [];
  const run = (pattern: RegExp, start: number): number => {
    pattern.lastIndex = start;
    return start + (pattern.exec(skeleton)?.[0].length ?? 0);
  };
  for (let index = 0; index < atoms.length; ) {
    const atom = atoms[index] as Atom;
    const mayBeHome =
      tildes !== "none" && (index === from || (tildes === "assignment" && index > from && skeleton[index - 1] === ":"));
    let end = mayBeHome ? run(/~[\w.+-]*(?=[/:]|$)/y, index) : index;
    if (end > index && !computedName(context, skeleton.slice(index, end)))
      parts.push({ kind: "home", prefix: skeleton.slice(index + 1, end), quoted: true });
    else if (typeof atom === "string") {
      end = run(/[^\0][^\0~]*/y, index);
      parts.push(...textParts(context, atoms.slice(index, end).join(""), "none"));
    } else {
      // Braces are expanded first, so that `$a{b,c}` reads `$ab` and `$ac`.
      const isName = atom.type === "SimpleExpansion" && VARIABLE_NAME.test(atom.text.slice(1));
      end = isName ? run(/\w*/y, index + 1) : index + 1;
      parts.push(
        ...lowerPart(context, isName ? { ...atom, text: atom.text + skeleton.slice(index + 1, end) } : atom, false),
      );
    }
    index = end;
  }
  return merged(parts);
}

export function lowerWord(context: Context, word: Syntax.Word, tildes: Tildes = "start"): Word {
  return lowerAtoms(context, atomsOf(word), tildes);
}

/** The words of an argument, after its braces. */
export function lowerArgument(context: Context, word: Syntax.Word, isElement = false): Word[] {
  const [, first, last] = /^\{(0|-?[1-9]\d{0,8})\.\.(0|-?[1-9]\d{0,8})\}$/.exec(word.text) ?? [];
  if (Math.abs(Number(last) - Number(first)) > 4)
    return [[{ kind: "range", first: Number(first), last: Number(last), quoted: true }]];
  return expandBraces(atomsOf(word)).map((atoms) => {
    const prefix = isElement ? 0 : (/^[A-Za-z_]\w*\+?=/.exec(skeletonOf(atoms))?.[0].length ?? 0);
    return lowerAtoms(context, atoms, prefix > 0 ? "assignment" : "start", prefix);
  });
}

/** A pattern outside `[[ ]]`, in which parentheses are plain text unless the script turns on extglob. */
export function lowerPattern(context: Context, word: Syntax.Word): Word {
  const { known, survey } = context.shared;
  const atoms = atomsOf(word);
  survey.isNeeded ||= atoms.includes("(");
  const isPlain = (atom: Atom): atom is string => atom === "(" && !known.hasExtglob && !context.shared.isRuntime;
  return lowerAtoms(
    context,
    atoms.map((atom) => (isPlain(atom) ? { type: "Escaped", value: atom } : atom)),
  );
}

function plainParameter(source: Source, quoted: boolean): Part {
  const [only] = source.kind === "constant" ? source.word : [];
  return only?.kind === "path" ? { ...only, quoted } : { kind: "parameter", source, quoted };
}

const constant = (part: Part): Source => ({ kind: "constant", word: [part] });

/** The variables whose value the place itself tells. */
function constantFor(context: Context, name: string, pos: number): Source | undefined {
  const { path, lineOffset, functionName, shared } = context;
  if (shared.isRuntime) return undefined;
  if (name === "LINENO" && lineOffset !== undefined)
    return constant(text(String(context.file.lineAt(pos) + lineOffset)));
  if (name === "FUNCNAME" && functionName !== undefined) return constant(text(functionName));
  const file = path && shared.path && path !== shared.path ? relative(dirname(shared.path), path) : undefined;
  return name === "BASH_SOURCE" ? constant({ kind: "path", file, quoted: true }) : undefined;
}

function sourceOf(context: Context, name: string, index: Syntax.Word | undefined, pos: number): Source {
  const computed = computedName(context, name);
  if (computed)
    return {
      kind: "indirect",
      name: index ? [...computed, text("["), ...quotedWord(lowerWord(context, index, "none")), text("]")] : computed,
    };
  if (name === "@" || name === "*") return { kind: "args", isJoined: name === "*" };
  if (name === "#" || name === "?" || name === "$") return { kind: "special", name };
  if (/^\d+$/.test(name))
    return Number(name) === 0
      ? constant({ kind: "path", file: undefined, quoted: true })
      : { kind: "position", index: Number(name) - 1 };
  if (index?.text === "@" || index?.text === "*")
    return { kind: "elements", use: use(name), isJoined: index.text === "*" };
  const known = !index || index.text === "0" ? constantFor(context, name, pos) : undefined;
  return (
    known ?? { kind: "variable", use: use(name), subscript: index && lowerSubscript(context, name, atomsOf(index)) }
  );
}

export const quotedWord = (word: Word): Word => merged(word.map((part) => ({ ...part, quoted: true })));

/** The word after `${name:-` in double quotes, where single quotes are text. */
function defaultInQuotes(context: Context, word: Syntax.Word): Word {
  const parts = word.parts?.flatMap((part) =>
    part.type === "SingleQuoted" ? asInQuotes(context, part.text, part.pos) : lowerPart(context, part, true),
  );
  return merged(parts ?? textParts(context, word.text.replace(/\\(?:\n|([$`"\\}]))/g, "$1"), "double"));
}

function lowerOperator(context: Context, operation: Syntax.ParameterOperation, quoted: boolean): Operator | undefined {
  const { operator } = operation;
  const calculation = (word: Syntax.Word): Calculation => calculationOf(context, lowerWord(context, word, "none"));
  switch (operation.type) {
    case "Default": {
      const lower = (): Word =>
        quoted ? defaultInQuotes(context, operation.operand) : lowerWord(context, operation.operand);
      return { kind: "default", action: operator.at(-1) as "-", ifEmpty: operator.length > 1, word: lower() };
    }
    case "Remove":
      return {
        kind: "remove",
        side: operator.startsWith("#") ? "start" : "end",
        isLongest: operator.length > 1,
        pattern: lowerPattern(context, operation.operand),
      };
    case "Replace": {
      const which = ({ "/": undefined, "//": "all", "/#": "start", "/%": "end" } as const)[operation.operator];
      return {
        kind: "replace",
        which,
        pattern: lowerPattern(context, operation.pattern),
        replacement: lowerWord(context, operation.replacement),
      };
    }
    case "Slice":
      if (operation.offset.text === "" && !operation.length) return undefined;
      return {
        kind: "slice",
        offset: calculation(operation.offset),
        length: operation.length && calculation(operation.length),
      };
    case "CaseModification":
      return {
        kind: "changeCase",
        isUpper: operator.startsWith("^"),
        onlyFirst: operator.length === 1,
        pattern: operation.operand ? lowerPattern(context, operation.operand) : [],
      };
    case "Transform": {
      const letter = operation.operand.text;
      if (/^[UuL]$/.test(letter))
        return { kind: "changeCase", isUpper: letter !== "L", onlyFirst: letter === "u", pattern: [] };
      if (/^[PKk]$/.test(letter)) hole(`The operator @${letter} has no translation. Build this text yourself.`);
      return /^[QEaA]$/.test(letter) ? { kind: "transform", letter: letter as "Q" } : undefined;
    }
    default:
      return undefined;
  }
}

function lowerParameter(context: Context, part: Syntax.ParameterExpansionPart, quoted: boolean): Part {
  // unbash takes the `!` of `${!:-x}` for a prefix.
  const { parameter, prefix, index, operation, pos } =
    part.parameter === "" && part.prefix === "!" ? { ...part, parameter: "!", prefix: undefined } : part;
  const bad: Part = { kind: "badSubstitution", text: part.text, quoted };
  if (part.text.startsWith("${{"))
    hole("This is an expression of the CI system, not of bash. Pass its value in a variable.");
  const isName = VARIABLE_NAME.test(parameter) || computedName(context, parameter) !== undefined;
  if (
    (!isName && (index || !/^(?:\d+|[-@*#?$!])$/.test(parameter))) ||
    index?.text === "" ||
    (prefix === "#" && operation)
  )
    return bad;
  if (operation?.type === "Names")
    return {
      kind: "parameter",
      source: { kind: "names", prefix: parameter, isJoined: operation.operator === "*" },
      quoted,
    };
  const operator: Operator | undefined =
    prefix === "#" ? { kind: "length" } : operation && lowerOperator(context, operation, quoted);
  if (operation && !operator) return bad;
  const source = sourceOf(context, parameter, index, pos);
  if (prefix !== "!")
    return operator ? { kind: "parameter", source, operator, quoted } : plainParameter(source, quoted);
  if (source.kind === "elements" && !operator)
    return { kind: "parameter", source: { ...source, kind: "subscripts" }, quoted };
  if ("isJoined" in source) hole("A list cannot name a variable here. Put the name in a variable of its own.");
  const holder = source.kind === "variable" && !source.subscript ? use(parameter) : undefined;
  const name: Word = holder ? [] : [{ kind: "parameter", source, quoted: true }];
  return { kind: "parameter", source: { kind: "indirect", name, holder }, operator, quoted };
}

/** An index, unless the variable may be an associative array. */
function subscriptOf(context: Context, name: string, word: Word): Subscript {
  const { known, isRuntime } = context.shared;
  const mayBeMap =
    isRuntime || known.maps.has(name) || known.maps.has("") || (known.references.has(name) && known.maps.size > 0);
  return mayBeMap ? { kind: "key", word } : calculationOf(context, word);
}

export function lowerSubscript(context: Context, name: string, atoms: readonly Atom[]): Subscript {
  return subscriptOf(context, name, lowerAtoms(context, atoms, "none"));
}

/** Parses a word as arithmetic, with each run of expansions as one operand. */
export function calculationOf(context: Context, given: Word): Calculation {
  const word = quotedWord(given);
  const marked = word.map((part, index) => textOf([part]) ?? valueMarker(index)).join("");
  const wordIn = (piece: string): Word =>
    piece
      .split(/\0(\d+)\0/)
      .flatMap((each, index) => (index % 2 === 1 ? (word[Number(each)] as Part) : each === "" ? [] : text(each)));
  const values: Word[] = [];
  // `10#$n` and `$a$b` are one operand each. Inside a subscript the expansions are left for its own parse.
  const joined = marked.replace(/\[[^\]]*\]|(?:(?<![\w#])\d[\w#]*)?\0\d+\0(?:\0\d+\0|\d)*/g, (operand) =>
    operand.startsWith("[") ? operand : valueMarker(values.push(wordIn(operand)) - 1),
  );
  const operand = ({ name, subscript }: ArithmeticName): Operand => {
    if (/[[\]]/.test(subscript ?? "") && subscript?.includes("\0")) throw new ArithmeticError();
    const key = subscript?.replace(/^'([^']*)'$/, "$1");
    return {
      kind: "name",
      use: use(name),
      subscript: key === undefined ? undefined : subscriptOf(context, name, wordIn(key)),
    };
  };
  const written = (target: ArithmeticName): Operand => {
    noteWrite(context, target.name, undefined);
    return operand(target);
  };
  const convert = (node: Arithmetic): Formula => {
    switch (node.kind) {
      case "number":
        return node;
      case "name":
        return operand(node);
      case "value":
        return { kind: "value", value: values[node.value] as Word };
      case "unary":
        return { ...node, operand: convert(node.operand) };
      case "update":
        return { ...node, target: written(node.target) };
      case "assign":
        return { kind: "assign", operator: node.operator, value: convert(node.value), target: written(node.target) };
      case "binary":
        return { ...node, left: convert(node.left), right: convert(node.right) };
      case "conditional":
        return { ...node, test: convert(node.test), yes: convert(node.yes), no: convert(node.no) };
    }
  };
  try {
    return { kind: "formula", formula: convert(parseArithmetic(joined)) };
  } catch (error) {
    if (error instanceof ArithmeticError) return { kind: "unparsed", word };
    throw error;
  }
}

/** Text whose expansions count and whose quotes do not, as in a here-document. */
function asInQuotes(context: Context, inside: string, pos: number): Word {
  const source = `: <<\u0001\n${inside}\n\u0001`;
  const file = new SourceFile(source, parse(source));
  const command = file.script.commands[0]?.command;
  const [document] = command?.type === "Command" ? command.redirects : [];
  const line = context.file.lineAt(pos);
  const lineOffset = context.lineOffset === undefined ? undefined : context.lineOffset + line - 2;
  const word = lowerDocument({ ...context, file, line: context.line ?? line, lineOffset }, document as Syntax.HereDoc);
  return [...word.slice(0, -1), text((textOf(word.slice(-1)) ?? "").slice(0, -1))];
}

/** The text between `((` and `))`, which is expanded as if it stood in double quotes. */
export function calculationIn(context: Context, inside: string, pos: number): Calculation {
  const word = /[$`\\]/.test(inside) ? asInQuotes(context, inside, pos) : textParts(context, inside, "none");
  return calculationOf(
    context,
    word.map((part) => (part.kind === "text" ? text(part.text.replaceAll('"', "")) : part)),
  );
}

/** The body of a here-document. */
export function lowerDocument(context: Context, { body, delimiter, operator }: Syntax.HereDoc): Word {
  const literal = (raw: string, isFirst: boolean): Part[] => {
    const joined = delimiter?.quoted ? raw : raw.replace(/\\./gs, (pair) => (pair === "\\\n" ? "" : pair));
    const stripped = operator === "<<-" ? joined.replace(isFirst ? /(?<=^|\n)\t+/g : /(?<=\n)\t+/g, "") : joined;
    return textParts(context, delimiter?.quoted ? stripped : stripped.replace(/\\([$`\\])/g, "$1"), "double");
  };
  const ending = body.text === "" || body.text.endsWith("\n") ? [] : [text("\n")];
  if (!body.parts || delimiter?.quoted) return merged([...literal(body.text, true), ...ending]);
  return merged([
    ...body.parts.flatMap((part, index) =>
      part.type === "Literal" ? literal(part.text, index === 0) : lowerPart(context, part, true),
    ),
    ...ending,
  ]);
}

/** Records that a variable gets this value, or one that is not known. */
export function noteWrite({ shared }: Context, name: string, word: Word | undefined, isLocal = false): void {
  shared.values.assign(name, word, isLocal);
  shared.survey.writes.set(name, (shared.survey.writes.get(name) ?? 0) + 1);
}
