// What `echo`, `printf '%s\n'` and `cat <<END` print.

import { isConstant } from "../analyse/values.js";
import type { Action, Simple } from "../ir/commands.js";
import type { Part, Word } from "../ir/words.js";
import { hasWildcards, isList, literalOf, text, textOf } from "../ir/words.js";
import { array, concat, literal, method } from "../tree/build.js";
import { partsOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { attempt, obstacle } from "./context.js";
import { isSplit, itemsFrom, operandFrom, textFrom } from "./values.js";

export interface Echo {
  readonly words: readonly Word[];
  readonly endsLine: boolean;
  /** It is `echo -e`, and its words may hold backslashes. */
  readonly hasEscapes: boolean;
}

const ESCAPES: Readonly<Record<string, string>> = {
  n: "\n",
  t: "\t",
  e: "\x1b",
  "033": "\x1b",
  x1b: "\x1b",
  "\\": "\\",
};
const ESCAPE = /\\(033(?![0-7])|x1b|[nte\\])/g;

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
      ? !part.text.replace(ESCAPE, "").includes("\\")
      : facts.values.of([part]).every((shape) => isConstant(shape) && !shape.includes("\\"));
  if (!words.every((word) => word.every(isKnown))) return { ...echo, hasEscapes: true };
  const expand = (part: Part): Part =>
    part.kind === "text" ? { ...part, text: part.text.replace(ESCAPE, (_, name) => ESCAPES[name] as string) } : part;
  return { ...echo, words: words.map((word) => word.map(expand)) };
}

/** Words with a space between them. */
export function joinedText(context: Context, words: readonly Word[]): Expression {
  const isPlain = (word: Word): boolean =>
    !hasWildcards(word) && !isSplit(context, word) && (words.length === 1 || word.length > 1 || !word.some(isList));
  if (words.every(isPlain)) {
    const texts = words.map((word) => (word.some(isList) ? textFrom(context, word) : operandFrom(context, word)));
    return texts.length === 1
      ? (texts[0] as Expression)
      : concat(texts.flatMap((each, index) => (index > 0 ? [" ", each] : each)));
  }
  const items = itemsFrom(context, words);
  const [only] = items;
  return method(items.length === 1 && only?.kind === "spread" ? only.value : array(items), "join", literal(" "));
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

/** A format with nothing but `%s`, and one word for each. */
function formatted(context: Context, [format, ...words]: readonly Word[]): Expression | undefined {
  const shape = literalOf(format);
  if (shape === undefined || /^-|%[^s]|%$|\\/.test(shape.replace(/\\[nt]/g, ""))) return undefined;
  const pieces = shape.replace(ESCAPE, (_, name) => ESCAPES[name] as string).split("%s");
  if (pieces.length !== words.length + 1) return undefined;
  const items = itemsFrom(context, words);
  return items.some(({ kind }) => kind === "spread")
    ? undefined
    : concat(pieces.flatMap((piece, index) => [piece, items[index] ?? ""]));
}

function printedText(
  context: Context,
  action: Action,
  document: Word | undefined,
): Omit<Printing, "stream"> | undefined {
  if (document) {
    const isCat = action.kind === "call" && action.name === "cat" && action.words.length === 1;
    return isCat && context.facts.graph.calleesOf(action).length === 0
      ? { text: textFrom(context, documentOf(context, document)), endsLine: true }
      : undefined;
  }
  const echo = echoOf(context, action);
  if (echo) return echo.hasEscapes ? undefined : { text: joinedText(context, echo.words), endsLine: echo.endsLine };
  const isPrintf = action.kind === "builtin" && action.name === "printf";
  const whole = isPrintf ? attempt(context, () => formatted(context, action.words)) : undefined;
  if (!whole) return undefined;
  const parts = partsOf(whole);
  const end = parts.at(-1);
  const endsLine = typeof end === "string" && end.endsWith("\n");
  return { text: endsLine ? concat([...parts.slice(0, -1), end.slice(0, -1)]) : whole, endsLine };
}

/** What a command prints, if that takes no program. */
export function printingOf(context: Context, { action, env, redirections }: Simple): Printing | undefined {
  const document = redirections.find(({ fd, mode }) => fd === 0 && mode === "text");
  const [other, more] = redirections.filter((each) => each !== document);
  const isToStderr = other?.fd === 1 && literalOf(other.word) === (other.mode === "copy" ? "2" : "/dev/stderr");
  if (env.length > 0 || more || (other && !isToStderr)) return undefined;
  const printed = printedText(context, action, document?.word);
  return printed && { ...printed, stream: isToStderr ? "stderr" : "stdout" };
}
