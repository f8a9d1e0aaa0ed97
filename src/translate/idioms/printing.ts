// What `echo`, `printf` and `cat <<END` print, where their words tell that.

import type { Access } from "../analyse/flow.js";
import { storedWord } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import { ANY, INTEGER, isConstant } from "../analyse/values.js";
import type { Action, Simple } from "../ir/commands.js";
import { actionOf } from "../ir/commands.js";
import { hasKind } from "../ir/walk.js";
import type { Part, Use, Word } from "../ir/words.js";
import { isList, literalOf, text, textOf, variableIn } from "../ir/words.js";
import { array, concat, global, literal, method, runtime } from "../tree/build.js";
import { isLiteral, partsOf, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { Writing } from "./style.js";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", "\\": "\\" };
const ESCAPE = /\\(033(?![0-7]|$)|x1b|[nte\\])/g;

/** Text with its backslashes expanded, if it has only those that `echo -e` and `printf` agree on. */
export const unescaped = (text: string): string | undefined =>
  text.replace(ESCAPE, "").includes("\\") ? undefined : text.replace(ESCAPE, (_, name) => ESCAPES[name] ?? "\x1b");

export interface Echo {
  readonly words: readonly Word[];
  readonly endsLine: boolean;
  /** It is `echo -e`, and its words may hold backslashes. */
  readonly hasEscapes: boolean;
}

const flagsOf = (words: readonly Word[]): string[] =>
  words
    .slice(0, words.findIndex((word) => !/^-[neE]+$/.test(literalOf(word) ?? "")) >>> 0)
    .map((word) => literalOf(word) as string);

const expands = (words: readonly Word[]): boolean => /e[^E]*$/.test(flagsOf(words).join(""));

/** Whether only `echo -e` ever sees a variable, as with `RED='\033[31m'`. Its escapes are then expanded where it is set. */
export function isOnlyEchoed(context: Writing, use: Use): boolean {
  const { accesses, writes, isShared } = context.facts.symbols.of(use);
  const isEchoed = ({ item, use: read, isSet }: Access): boolean => {
    const action = actionOf(item?.command);
    const words = action?.kind === "builtin" && action.name === "echo" && expands(action.words) ? action.words : [];
    return isSet && words.flat().some((part) => part.quoted && variableIn([part]) === read);
  };
  const isPlain = (write: Access): boolean =>
    !write.reads &&
    /^(?:assignments|declare)$/.test(actionOf(write.item?.command)?.kind ?? "") &&
    unescaped(textOf(storedWord(write)) ?? "\\\\")?.includes("\\") === false;
  const isGranted = !isShared && writes.length > 0 && context.style.grants(context, "usual values");
  return isGranted && accesses.every((each) => (each.stored ? isPlain(each) : isEchoed(each)));
}

export function echoOf(context: Writing, action: Action): Echo | undefined {
  const { values } = context.facts;
  const isExpanded = (use: Use | undefined): boolean => use !== undefined && isOnlyEchoed(context, use);
  if (action.kind !== "builtin" || action.name !== "echo") return undefined;
  const flags = flagsOf(action.words);
  const words = action.words.slice(flags.length);
  const echo = { words, endsLine: !flags.join("").includes("n"), hasEscapes: false };
  if (!expands(action.words)) return echo;
  const isKnown = (part: Part): boolean =>
    part.kind === "text"
      ? unescaped(part.text) !== undefined
      : values.of([part]).every((shape) => isConstant(shape) && !shape.includes("\\")) ||
        isExpanded(variableIn([part]));
  if (!words.every((word) => word.every(isKnown))) return { ...echo, hasEscapes: true };
  const expand = (part: Part): Part =>
    part.kind === "text" ? { ...part, text: unescaped(part.text) as string } : part;
  return { ...echo, words: words.map((word) => word.map(expand)) };
}

/** Whether the first of the words that an argument stands for may be an option of `echo`. */
function mayBeOption({ values }: Facts, word: Word): boolean {
  const count = word.findIndex((part) => !values.isOneWord([part]));
  const shapes = count < 0 ? values.of(word) : values.of(word.slice(0, count)).map((shape) => shape + ANY);
  return shapes.some((shape) =>
    /^(?:-[neE\0]|\0-?)[neE\0]*$/.test(shape.replaceAll(INTEGER, "0").replace(/\0+/g, ANY)),
  );
}

/** Words with a space between them. */
export function joinedText(context: Writing, words: readonly Word[]): Expression {
  const isQuotedList = (word: Word): boolean =>
    word.some(isList) && word.every((part) => part.quoted && !(part.kind === "parameter" && part.operator));
  if (words.length === 1 && words.every(isQuotedList)) return context.style.text(context, words[0] as Word);
  const items = context.style.items(context, words);
  const [only, more] = items;
  if (items.some(({ kind }) => kind === "spread"))
    return method(only?.kind === "spread" && !more ? only.value : array(items), "join", literal(" "));
  return only && !more ? only : concat(items.flatMap((item, index) => (index > 0 ? [" ", item] : [item])));
}

/** The text of a here-document or a here-string, without its last newline. An empty one has none. */
export function documentOf(word: Word): Word | undefined {
  const end = textOf(word.slice(-1));
  return end?.endsWith("\n") ? [...word.slice(0, -1), text(end.slice(0, -1))] : undefined;
}

export interface Printing {
  readonly text: Expression;
  readonly endsLine: boolean;
  /** The runtime has to apply a format or escapes. */
  readonly isFormatted?: boolean;
}

/** A `printf` is text if its format has nothing but `%s`, and one word for each. */
function formatted(items: readonly Expression[]): Printing {
  const pieces = stringOf(items[0])?.split("%s").map(unescaped) ?? [];
  const isPlain = pieces.length === items.length && pieces.every((piece) => piece?.includes("%") === false);
  if (!isPlain || items.some(({ kind }) => kind === "spread"))
    return { text: runtime("format", ...items), endsLine: false, isFormatted: true };
  const parts = partsOf(concat(pieces.flatMap((piece, index) => [piece as string, items[index + 1] ?? ""])));
  const end = parts.at(-1);
  const endsLine = typeof end === "string" && end.endsWith("\n");
  return { text: concat(endsLine ? [...parts.slice(0, -1), end.slice(0, -1)] : parts), endsLine };
}

const isDocument = ({ fd, mode }: Simple["redirections"][number]): boolean => fd === 0 && mode === "text";

/** Where a command prints, if that is one of the script's own two streams. */
export function streamOf(context: Writing, { redirections }: Simple): "stdout" | "stderr" | undefined {
  const [other, more] = redirections.filter((each) => !isDocument(each));
  if (!other) return "stdout";
  const name = other.mode === "copy" ? "2" : context.style.grants(context, "usual values") && "/dev/stderr";
  return !more && other.fd === 1 && literalOf(other.word) === name ? "stderr" : undefined;
}

/** What a command prints, if that takes no program. */
export function printedBy(context: Writing, command: Simple): Printing | undefined {
  const [{ facts, style }, { action, env, redirections }] = [context, command];
  if ((action.kind !== "call" && action.kind !== "builtin") || !/^(?:cat|echo|printf)$/.test(action.name ?? ""))
    return undefined;
  const [document, another] = redirections.filter(isDocument);
  const isGranted = style.grants(context, "unseen", command) && style.grants(context, "console");
  if (!isGranted || env.length > 0 || another || hasKind(action, "process")) return undefined;
  if (action.kind === "call" || document) {
    const isCat = action.name === "cat" && action.words.length === 1 && facts.graph.calleesOf(action).length === 0;
    const word = isCat && document && documentOf(document.word);
    return word ? { text: style.text(context, word), endsLine: true } : undefined;
  }
  const echo = echoOf(context, action);
  if (echo) {
    const [first] = echo.words;
    if (first && !style.grants(context, "usual values") && mayBeOption(facts, first)) return undefined;
    const [text, { endsLine, hasEscapes }] = [joinedText(context, echo.words), echo];
    // A `\c` takes the newline away too.
    return hasEscapes
      ? { text: runtime("withEscapes", concat([text, endsLine ? "\n" : ""])), endsLine: false, isFormatted: true }
      : { text, endsLine };
  }
  const [format] = action.words;
  if (!format || textOf(format.slice(0, 1))?.startsWith("-") || /%[-\d]*\(/.test(literalOf(format) ?? ""))
    return undefined;
  const items = style.items(context, action.words);
  return items[0]?.kind === "spread" ? undefined : formatted(items);
}

export const logged = (stream: "stdout" | "stderr", line: Expression): Expression =>
  method(global("console"), stream === "stdout" ? "log" : "error", ...(isLiteral(line, "") ? [] : [line]));
