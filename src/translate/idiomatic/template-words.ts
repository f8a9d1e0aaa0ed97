// Words as the text of an `sh` template.

import type { Command, List } from "../ir/commands.js";
import type { Part, Word } from "../ir/words.js";
import { hasWildcards, isList, textOf } from "../ir/words.js";
import { shellText } from "../print/quoting.js";
import { array, binary, concat, conditional, literal, object, orEmpty, runtime } from "../tree/build.js";
import { argumentOf, partsOf } from "../tree/match.js";
import type { Expression, NodeOf, TemplatePiece, TreeNode } from "../tree/nodes.js";
import { rewrite, walk } from "../tree/walk.js";
import type { Context } from "./context.js";
import { assume, attempt, inSubstitution, isOn, library, obstacle } from "./context.js";
import { endsScript, withCat } from "./file-reads.js";
import { homeOf } from "./homes.js";
import { hasDefault, isOfSystem, unsetChecks } from "./parameters.js";
import { plainValue } from "./plain-values.js";
import { arrayFrom, assumeWhole, globFrom, isSplit, partText, scriptSeparators, wildText } from "./values.js";

/** Where in a template a command stands. */
export interface Spot {
  /** `cd` may stand here. */
  readonly isSubshell: boolean;
  /** Other commands would go on after an error in its words, so no value of it may throw. */
  readonly isApart: boolean;
  /** Its failure ends the shell that it runs in, as an error in its words does. */
  readonly endsAtFailure: boolean;
  /** Its substitutions are run by the module, before the template. */
  readonly isEager?: boolean;
  /** Writes the commands inside `$( )` and `<( )`. */
  nested(context: Context, body: Command): TemplatePiece[];
}

/** A part of a word. The template expands a `late` one itself, when its command starts. */
type Segment =
  | { readonly kind: "text" | "wild"; readonly text: string }
  | { readonly kind: "late"; readonly pieces: readonly TemplatePiece[]; readonly isName: boolean }
  | { readonly kind: "value"; readonly value: Expression };

function lateForm(context: Context, part: Part, spot: Spot, isPath = false): Segment | undefined {
  if (part.kind === "substitution") {
    const body = part.body as List;
    if (spot.isEager || endsScript(context, body) || attempt(context, () => plainValue(context, body, false)))
      return undefined;
    const write = (): TemplatePiece[] => spot.nested(inSubstitution(context), withCat(body));
    return attempt(context, (): Segment => ({ kind: "late", pieces: ["$(", ...write(), ")"], isName: false }));
  }
  if (part.kind !== "parameter" || part.source.kind !== "variable" || part.operator || part.source.subscript)
    return undefined;
  const { use } = part.source;
  const late: Segment = { kind: "late", pieces: [`$${use.name}`], isName: true };
  if (use.name === "PWD" && !context.facts.isWritten(use)) {
    assume(context, "directories");
    return late;
  }
  if (use.name === "OLDPWD" && spot.isSubshell) obstacle(context, "$OLDPWD in a subshell");
  if (isOfSystem(context, use) || use.name === "OLDPWD") return undefined;
  const home = homeOf(context, use);
  if (home.kind !== "environment" || home.isSet) return home.kind === "environment" ? late : undefined;
  // One that is not set fails the command, and so does an empty path.
  const failsAlike = isOn(context, "nounset") ? spot.endsAtFailure : isPath;
  return failsAlike && !hasDefault(use.name) ? late : undefined;
}

/** The pieces of a command that stands apart, in which a value that `set -u` misses fails only that command. */
export function withLateFailures(pieces: readonly TemplatePiece[]): TemplatePiece[] {
  return pieces.map((piece) => {
    if (typeof piece === "string" || piece.kind === "lineBreak") return piece;
    const name = unsetChecks.get(piece);
    if (name && piece.kind === "binary") return binary(piece.left, "??", runtime("missing", name));
    const checks = new Set<TreeNode>();
    walk([piece], (node) => {
      if (unsetChecks.has(node)) checks.add(node);
      return !/^(?:binary|conditional|arrow|await)$/.test(node.kind);
    });
    const whole = array([piece]) as NodeOf<"array">;
    rewrite(whole, (node) => (checks.has(node) && node.kind === "binary" ? orEmpty(node.left) : undefined));
    return [...(checks as Set<NodeOf<"binary">>)].reduceRight(
      (rest, check) =>
        conditional(
          binary(check.left, "===", literal(undefined)),
          runtime("missing", unsetChecks.get(check) as string),
          rest,
        ),
      whole.items[0] as Expression,
    );
  });
}

function segmentsOf(context: Context, word: Word, spot: Spot, isPattern: boolean): Segment[] {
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
    const late = lateForm(context, part, spot);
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
export function templateText(context: Context, word: Word, spot: Spot): TemplatePiece[] {
  return piecesOf(segmentsOf(context, word, spot, false));
}

/** The file of a redirection, or the folder of `cd`. */
export function templatePath(context: Context, word: Word, spot: Spot, isFolder = false): TemplatePiece[] {
  if (word[0]?.kind === "process") return templateArgument(context, word, spot);
  if (hasWildcards(word) || word.some(isList)) obstacle(context, "a pattern or a list as one path");
  assumeWhole(context, word);
  const late =
    word.length === 1 && word[0]?.kind === "parameter" ? lateForm(context, word[0], spot, !isFolder) : undefined;
  return late ? piecesOf([late]) : templateText(context, word, spot);
}

export function templateArgument(context: Context, word: Word, spot: Spot): TemplatePiece[] {
  const [part, more] = word;
  if (part?.kind === "process" && !more) {
    if (part.direction === "read") assume(context, "readers");
    return [part.direction === "read" ? "<(" : ">(", ...spot.nested(context, part.body as List), ")"];
  }
  const late =
    part && !more && !isList(part) && part.kind !== "range" && isSplit(context, word) && !scriptSeparators(context)
      ? lateForm(context, part, spot)
      : undefined;
  if (late?.kind === "late") return [...late.pieces];
  const list = arrayFrom(context, word);
  if (list) return [list];
  assumeWhole(context, word);
  if (hasWildcards(word) && isOn(context, "nullglob"))
    return [library("glob", globFrom(context, word), object([["allowEmpty", literal(true)]]))];
  return piecesOf(segmentsOf(context, word, spot, hasWildcards(word)));
}
