// What `echo`, `printf '%s\n'` and `cat <<END` print.

import { escapeRegExp } from "../../base/text.js";
import { isConstant } from "../analyse/values.js";
import { asLine, formatted, spaced, unescaped } from "../idioms/printing.js";
import type { Action, Simple } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Part, Word } from "../ir/words.js";
import { isList, literalOf, text, textOf } from "../ir/words.js";
import { concat, global, runtime } from "../tree/build.js";
import { partsOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, imported, obstacle } from "./context.js";
import { mayGiveUp } from "./effects.js";
import { itemsFrom, mayVanish, textFrom } from "./values.js";

export interface Echo {
  readonly words: readonly Word[];
  readonly endsLine: boolean;
  /** It is `echo -e`, and its words may hold backslashes. */
  readonly hasEscapes: boolean;
}

export function echoOf({ facts }: Context, action: Action): Echo | undefined {
  if (action.kind !== "builtin" || action.name !== "echo") return undefined;
  const count = action.words.findIndex((word) => !/^-[neE]+$/.test(literalOf(word) ?? ""));
  const flags = action.words
    .slice(0, count < 0 ? undefined : count)
    .map(literalOf)
    .join("");
  const words = count < 0 ? [] : action.words.slice(count);
  const echo = { words, endsLine: !flags.includes("n"), hasEscapes: false };
  if (!/e[^E]*$/.test(flags)) return echo;
  const isKnown = (part: Part): boolean =>
    part.kind === "text"
      ? unescaped(part.text) !== undefined
      : facts.values.of([part]).every((shape) => isConstant(shape) && !shape.includes("\\"));
  if (!words.every((word) => word.every(isKnown))) return { ...echo, hasEscapes: true };
  const expand = (part: Part): Part =>
    part.kind === "text" ? { ...part, text: unescaped(part.text) as string } : part;
  return { ...echo, words: words.map((word) => word.map(expand)) };
}

/** Words with a space between them. */
export function joinedText(context: Context, words: readonly Word[]): Expression {
  const [only, more] = words;
  return only?.some(isList) && !more && only.every(({ quoted }) => quoted)
    ? textFrom(context, only)
    : spaced(itemsFrom(context, words));
}

/** The text of a here-document or a here-string, without its last newline. */
export function documentOf(context: Context, word: Word): Word {
  const end = textOf(word.slice(-1));
  return end?.endsWith("\n") ? [...word.slice(0, -1), text(end.slice(0, -1))] : obstacle(context, "an empty document");
}

export interface Printing {
  readonly text: Expression;
  readonly endsLine: boolean;
  readonly stream: "stdout" | "stderr";
}

/** The script's own name in a text on its usage, as the name of the module. */
function withModuleName({ facts, unit }: Context, text: Expression): Expression {
  const name = facts.program.scriptName ?? "";
  const parts = partsOf(text);
  const isUsage =
    /usage|help/i.test(unit.name) || parts.some((part) => typeof part === "string" && /usage/i.test(part));
  if (!isUsage || !/\.(?:ba)?sh$/.test(name)) return text;
  const own = imported("node:path", "basename", global("import.meta.filename"));
  const pattern = new RegExp(`(?<![\\w.-])${escapeRegExp(name)}\\b`);
  return concat(
    parts.flatMap((part) =>
      typeof part === "string"
        ? part.split(pattern).flatMap((piece, index) => (index > 0 ? [own, piece] : piece))
        : part,
    ),
  );
}

function printedText(
  context: Context,
  action: Action,
  document: Word | undefined,
): Omit<Printing, "stream"> | undefined {
  if (document) {
    const isCat = action.kind === "call" && action.name === "cat" && action.words.length === 1;
    if (!isCat || context.facts.graph.calleesOf(action).length > 0) return undefined;
    const text = textFrom(context, documentOf(context, document));
    // A value that is missing would fail only `cat`.
    return !context.isChecked && mayGiveUp(context, text) ? undefined : { text, endsLine: true };
  }
  const echo = echoOf(context, action);
  if (echo) {
    const text = joinedText(context, echo.words);
    return { text: echo.hasEscapes ? runtime("format", "%b", text) : text, endsLine: echo.endsLine };
  }
  if (action.kind !== "builtin" || action.name !== "printf" || contains(action, ({ kind }) => kind === "process"))
    return undefined;
  const [format] = action.words;
  if (!format || literalOf(format.slice(0, 1))?.startsWith("-") || mayVanish(context, format)) return undefined;
  const items = itemsFrom(context, action.words);
  const [first] = items as [Expression];
  if (first.kind === "spread" || /%[-\d]*\(/.test(literalOf(format) ?? "")) return undefined;
  const whole = formatted(items);
  if (!whole && /%[^%a-z]*[dif]/.test(literalOf(format) ?? "")) assume(context, "numbers");
  const line = whole && asLine(whole);
  return { text: line ?? whole ?? runtime("format", ...items), endsLine: line !== undefined };
}

/** What a command prints, if that takes no program. */
export function printingOf(context: Context, { action, env, redirections }: Simple): Printing | undefined {
  const document = redirections.find(({ fd, mode }) => fd === 0 && mode === "text");
  const [other, more] = redirections.filter((each) => each !== document);
  const isToStderr = other?.fd === 1 && literalOf(other.word) === (other.mode === "copy" ? "2" : "/dev/stderr");
  if (env.length > 0 || more || (other && !isToStderr)) return undefined;
  const isMessage = isToStderr || context.outcome !== "output";
  const printed = printedText({ ...context, isMessage }, action, document?.word);
  if (!printed) return undefined;
  const text = isMessage ? withModuleName(context, printed.text) : printed.text;
  return { ...printed, text, stream: isToStderr ? "stderr" : "stdout" };
}
