// Words as the text of an `sh` template.

import type { Command, List } from "../ir/commands.js";
import type { Part, Word } from "../ir/words.js";
import { hasWildcards, isList, textOf } from "../ir/words.js";
import { shellText } from "../print/quoting.js";
import { concat, literal, object } from "../tree/build.js";
import { argumentOf, partsOf } from "../tree/match.js";
import type { Expression, TemplatePiece } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, attempt, isStrict, obstacle } from "./context.js";
import { homeOf } from "./homes.js";
import { hasDefault, isOfSystem } from "./parameters.js";
import { plainValue } from "./plain-values.js";
import { arrayFrom, assumeWhole, globFrom, isSplit, partText, scriptSeparators, wildText } from "./values.js";

/** Writes the commands inside `$( )` and `<( )`. */
export type Nested = (context: Context, body: Command) => TemplatePiece[];

/** A part of a word. The template expands a `late` one itself, when its command starts. */
type Segment =
  | { readonly kind: "text" | "wild"; readonly text: string }
  | { readonly kind: "late"; readonly pieces: readonly TemplatePiece[]; readonly isName: boolean }
  | { readonly kind: "value"; readonly value: Expression };

function lateForm(context: Context, part: Part, nested: Nested): Segment | undefined {
  if (part.kind === "substitution") {
    const body = part.body as List;
    if (context.isInTest || !context.isChecked || attempt(context, () => plainValue(context, body))) return undefined;
    return attempt(context, (): Segment => {
      assume(context, "failures");
      return { kind: "late", pieces: ["$(", ...nested(context, body), ")"], isName: false };
    });
  }
  if (part.kind !== "parameter" || part.source.kind !== "variable" || part.operator || part.source.subscript)
    return undefined;
  const { use } = part.source;
  const late: Segment = { kind: "late", pieces: [`$${use.name}`], isName: true };
  if (use.name === "PWD" && !context.facts.isWritten(use)) {
    assume(context, "directories");
    return late;
  }
  if (isOfSystem(context, use) || use.name === "OLDPWD") return undefined;
  const home = homeOf(context, use);
  // GitHub sets its own variables for every step.
  const mustBeSet =
    home.isSet ||
    (isStrict(context) && !hasDefault(use.name)) ||
    /^GITHUB_(?:OUTPUT|ENV|PATH|STEP_SUMMARY)$/.test(use.name);
  return home.kind === "environment" && mustBeSet ? late : undefined;
}

function segmentsOf(context: Context, word: Word, nested: Nested, isPattern: boolean): Segment[] {
  const segments: Segment[] = [];
  const add = (each: string | Expression): void => {
    const last = segments.at(-1);
    if (typeof each !== "string") segments.push({ kind: "value", value: argumentOf(each, "String") ?? each });
    else if (last?.kind === "text") segments[segments.length - 1] = { kind: "text", text: last.text + each };
    else if (each !== "") segments.push({ kind: "text", text: each });
  };
  for (const [index, part] of word.entries()) {
    const isTilde =
      part.kind === "home" && part.prefix === "" && index === 0 && /^\/[\w./*-]*$/.test(textOf(word.slice(1)) || "/");
    const late = lateForm(context, part, nested);
    if (late) segments.push(late);
    else if (isTilde) segments.push({ kind: "wild", text: "~" });
    else if (isPattern && part.kind === "text" && !part.quoted)
      segments.push({ kind: "wild", text: wildText(context, part.text) });
    else for (const each of partsOf(partText(context, part))) add(each);
  }
  return segments;
}

/** Text in quotes may run over several lines, as it did in the script. */
function quotedText(text: string, isWhole: boolean): TemplatePiece {
  const isLines = text.includes("\n") && text.length > 30 && !text.includes("'");
  const quoted = shellText(isLines ? text.replace(/[\n\t]/g, " ") : text, isWhole);
  return quoted === undefined ? literal(text) : isLines ? `'${text}'` : quoted;
}

function piecesOf(segments: readonly Segment[]): TemplatePiece[] {
  if (segments.length === 0) return ["''"];
  const texts = segments.flatMap((each) => (each.kind === "text" ? each.text : []));
  const hasLate = segments.some(({ kind }) => kind === "late");
  const needsQuotes = hasLate || texts.some((text) => shellText(text, false) !== text);
  const runsOn = segments.some((each, index) => {
    const next = segments[index + 1];
    return each.kind === "late" && each.isName && next?.kind === "text" && /^\w/.test(next.text);
  });
  const isWild = segments.some(({ kind }) => kind === "wild");
  const fitsQuotes = !runsOn && !isWild && texts.every((text) => !/["$`\\\p{C}\u2028\u2029]/u.test(text));
  if (needsQuotes && fitsQuotes && (segments.length > 1 || hasLate)) {
    const inside = segments.flatMap((each) =>
      each.kind === "value" ? each.value : each.kind === "late" ? each.pieces : each.text,
    );
    return ['"', ...inside, '"'];
  }
  // Several pairs of quotes in one word read worse than a template literal.
  if (needsQuotes && segments.length > 1 && !hasLate && !isWild)
    return [concat(segments.map((each) => (each.kind === "value" ? each.value : "text" in each ? each.text : "")))];
  return segments.flatMap((each) => {
    if (each.kind === "late") return ['"', ...each.pieces, '"'];
    if (each.kind === "value") return each.value;
    return each.kind === "wild" ? each.text : quotedText(each.text, segments.length === 1);
  });
}

/** A word that is neither split nor matched against files. */
export function templateText(context: Context, word: Word, nested: Nested): TemplatePiece[] {
  return piecesOf(segmentsOf(context, word, nested, false));
}

/** The file of a redirection, or the folder of `cd`. */
export function templatePath(context: Context, word: Word, nested: Nested): TemplatePiece[] {
  if (word[0]?.kind === "process") return templateArgument(context, word, nested);
  if (hasWildcards(word) || word.some(isList)) obstacle(context, "a pattern or a list as one path");
  assumeWhole(context, word);
  return templateText(context, word, nested);
}

export function templateArgument(context: Context, word: Word, nested: Nested): TemplatePiece[] {
  const [part, more] = word;
  if (part?.kind === "process" && !more) {
    assume(context, "failures");
    if (part.direction === "read") assume(context, "readers");
    return [part.direction === "read" ? "<(" : ">(", ...nested(context, part.body as List), ")"];
  }
  const late =
    part && !isList(part) && part.kind !== "range" && isSplit(context, word) && !scriptSeparators(context)
      ? lateForm(context, part, nested)
      : undefined;
  if (late?.kind === "late") return [...late.pieces];
  const list = arrayFrom(context, word);
  if (list) return [list];
  assumeWhole(context, word);
  if (hasWildcards(word) && context.output.options.mayHold("nullglob"))
    return [globFrom(context, word, object([["allowEmpty", literal(true)]]))];
  return piecesOf(segmentsOf(context, word, nested, hasWildcards(word)));
}
