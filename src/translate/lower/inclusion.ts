// Bash inside bash: sourced files, and the text of `eval` and `trap`.

import { readFileSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { orElse } from "../../base/errors.js";
import { statOf } from "../../base/paths.js";
import { messageOf } from "../../base/show.js";
import { eventNamed } from "../../syntax/signals.js";
import { ShellSyntaxError } from "../../syntax/source.js";
import { hole } from "../findings.js";
import type { Action, Branch, Insertion, List, SourceSpan, Unit } from "../ir/commands.js";
import { contains, forEachNode, holdsOnlySimpleCommands } from "../ir/walk.js";
import type { Part, Word } from "../ir/words.js";
import { hasWildcards, isList, isOneWord, literalOf, text, textOf } from "../ir/words.js";
import { DEEPEST_INCLUSION, LARGEST_SCRIPT } from "../limits.js";
import type { Context } from "./context.js";
import { NeedsRuntime } from "./context.js";
import { foldersAbove } from "./known-values.js";
import { cleanText, decodeScript, SourceFile } from "./source-file.js";
import { merged, quotedWord } from "./words.js";

/** The command that includes something. */
export interface Site {
  readonly context: Context;
  readonly place: SourceSpan;
  readonly notes: string[];
}

function lowerText({ context, place }: Site, source: string, changes: Partial<Context>): List {
  const { shared, depth } = context;
  shared.counts.included += source.length + 1;
  if (depth >= DEEPEST_INCLUSION) hole("This includes itself, or is nested too deep. Include it once, at the top.");
  if (shared.counts.included > 4 * LARGEST_SCRIPT) hole("Too much text is included. Source each file once.");
  const file = new SourceFile(source);
  const inner = {
    ...context,
    file,
    line: place.line,
    lineOffset: place.ownLine - 1,
    insertions: undefined,
    depth: depth + 1,
    ...changes,
  };
  return shared.lowerScript(inner, file.script);
}

/** `undefined` where the text can be read only at run time. */
function unlessRuntime<Result>(lower: () => Result): Result | undefined {
  try {
    return lower();
  } catch (error) {
    if (error instanceof ShellSyntaxError || error instanceof NeedsRuntime) return undefined;
    throw error;
  }
}

interface Included {
  readonly insertions: Insertion[];
  readonly branches: Branch<List>[];
  /** A value stands in it as data, and not only in a name. */
  readonly hasData: boolean;
}

/** Lowers each text that a word can have, or else its one text with the values left out. */
function lowerShape(site: Site, word: Word, changes: Partial<Context>): Included | undefined {
  const { shared } = site.context;
  const { texts, isGuess } = shared.values.textsOf(word);
  const branch = (source: string, more: Partial<Context> = {}): Branch<List> => ({
    kind: "branch",
    text: source,
    body: lowerText(site, source, { ...changes, ...more }),
  });
  const namesPath =
    contains(word, ({ kind }) => kind === "path") ||
    (shared.path !== undefined && texts?.some((each) => each.includes(dirname(shared.path as string))));
  if (texts && !isGuess && (!namesPath || textOf(word) !== undefined)) {
    const branches = unlessRuntime(() =>
      texts.length === 1
        ? texts.map((each) => branch(each))
        : shared.values.alternatives(
            texts.map((each) => () => branch(each)),
            true,
          ),
    );
    return branches && { insertions: [], branches, hasData: false };
  }
  let prefix = "value";
  while (word.some((part) => textOf([part])?.includes(prefix))) prefix += "X";
  const insertions: Insertion[] = [];
  const marked = word.map((part) => {
    if (part.kind === "text") return part.text;
    insertions.push({ kind: "insertion", id: ++shared.counts.inserted, word: [part] });
    return `${prefix}${shared.counts.inserted}_`;
  });
  const markers = { marker: new RegExp(`${prefix}(\\d+)_`), hasData: false };
  const only = unlessRuntime(() => branch(marked.join(""), { insertions: markers }));
  const isWhole =
    only &&
    !contains(only, ({ kind }) => kind === "unsupported") &&
    !only.body.items.some((item) => item.trailingComment ?? item.comments.some(Boolean));
  return isWhole ? { insertions, branches: [only], hasData: markers.hasData } : undefined;
}

/** The words of `eval` as one. An unquoted value stays unquoted, since it is split and joined again by spaces. */
function joinWords(words: readonly Word[]): Word {
  const parts = words.flatMap((word, index): Part[] => [...(index > 0 ? [text(" ")] : []), ...word]);
  return merged(parts.map((part) => (part.kind === "text" ? text(part.text) : part)));
}

/** Whether splitting or matching files would change a known value among the words. */
function changesWhenSplit({ shared }: Context, word: Word): boolean {
  shared.survey.isNeeded ||= word.some(({ quoted }) => !quoted);
  const changes = (value: string): boolean => shared.known.writes.has("IFS") || /[\t\n*?[]| {2}/.test(value);
  return word.some((part) => !part.quoted && shared.values.textsOf([part]).texts?.some(changes));
}

const AT_RUN_TIME =
  "is read when the script runs, and may hold only simple commands and assignments. Anything more stops the script";

export function lowerEval(site: Site, given: readonly Word[]): Action {
  const words = literalOf(given[0]) === "--" ? given.slice(1) : given;
  const atRuntime: Action = { kind: "builtin", name: "eval", words };
  if (site.context.shared.isRuntime) return atRuntime;
  const word = joinWords(words);
  const [start, ...rest] = word;
  const afterSet = textOf(start && [start])?.match(/^\s*set\s+--\s(.*)$/s)?.[1];
  if (afterSet !== undefined && rest.length > 0 && !word.some((part) => /[;&|\n]/.test(textOf([part]) ?? "")))
    return { kind: "setFromText", word: merged([text(afterSet), ...rest]) };
  const isWhole = !word.some(isList) && !changesWhenSplit(site.context, word);
  const included = isWhole ? lowerShape(site, quotedWord(word), {}) : undefined;
  if (!included || (included.hasData && holdsOnlySimpleCommands(included.branches))) {
    site.notes.push(`The text of this eval ${AT_RUN_TIME}.`);
    return atRuntime;
  }
  if (included.hasData)
    site.notes.push(
      "The values in the text of this eval are taken as data. One that holds shell syntax stops the script.",
    );
  return {
    kind: "include",
    isFile: false,
    word: included.insertions.length > 0 ? [] : quotedWord(word),
    args: undefined,
    library: undefined,
    insertions: included.insertions,
    branches: included.branches,
  };
}

export function lowerTrap(site: Site, given: readonly Word[]): Action {
  const { context } = site;
  const words = literalOf(given[0]) === "--" ? given.slice(1) : given;
  const atRuntime: Action = { kind: "builtin", name: "trap", words: given };
  const [action = [], ...rest] = words;
  const literal = literalOf(action);
  const resets = rest.length === 0 || /^\d+$/.test(literal ?? "");
  const names = (resets ? words : rest).map(literalOf);
  const events = names.flatMap((name) => eventNamed(name ?? "") ?? []);
  if (events.includes("DEBUG") && !resets && literal !== "-")
    hole("A trap on DEBUG has no translation. Use .verbose() or hooks.");
  if (words.length === 0 || (words === given && /^-./.test(literal ?? "")) || context.shared.isRuntime)
    return atRuntime;
  const isKnown = isOneWord(action) && events.length === names.length;
  if (isKnown && (resets || literal === "-")) return { kind: "trap", events, word: [], insertions: [], branches: [] };
  const included =
    isKnown &&
    context.shared.values.within("function", () =>
      lowerShape(site, quotedWord(action), { lineOffset: undefined, functionName: undefined }),
    );
  if (!included) {
    if (!resets && literal !== "-" && literal !== "") site.notes.push(`The text of this trap ${AT_RUN_TIME}.`);
    return atRuntime;
  }
  const handler = (body: List): Unit => ({ kind: "unit", role: "handler", name: "", body, library: context.library });
  const { insertions, branches } = included;
  // For `trap -p`, the word is put together from the same values, so that none is worked out twice.
  const pending = [...insertions];
  const word = quotedWord(action).map(
    (part): Part =>
      part.kind === "text" || insertions.length === 0
        ? part
        : { kind: "inserted", id: pending.shift()?.id ?? 0, quotes: "single", quoted: true },
  );
  return {
    kind: "trap",
    events,
    insertions,
    word,
    branches: branches.map((each) => ({ ...each, body: handler(each.body) })),
  };
}

/** A relative path depends on where the script is run. It is taken if just one folder above the script has it. */
function locate({ shared }: Context, name: string): { path: string; isGuess: boolean } | undefined {
  const { directory } = shared.values;
  const folders = isAbsolute(name)
    ? [""]
    : directory
      ? [directory]
      : shared.path
        ? foldersAbove(dirname(shared.path))
        : [];
  const [found, another] = folders.map((folder) => join(folder, name)).filter((path) => statOf(path)?.isFile());
  return found && !another ? { path: resolve(found), isGuess: !isAbsolute(name) && !directory } : undefined;
}

function readScript(path: string, shown: string): string {
  if ((statOf(path)?.size ?? 0) > LARGEST_SCRIPT) hole(`${shown} is too large.`);
  return cleanText(
    orElse(undefined, () => decodeScript(readFileSync(path))) ?? hole(`${shown} cannot be read as text.`),
  );
}

export function lowerSource(site: Site, given: readonly Word[]): Action {
  const { context, notes, place } = site;
  const { shared } = context;
  const [word, ...args] = literalOf(given[0]) === "--" ? given.slice(1) : given;
  const atRuntime = (): Action => {
    if (word) notes.push(`This file ${AT_RUN_TIME}.`);
    return { kind: "builtin", name: "source", words: given };
  };
  const { texts, isGuess } =
    word && !hasWildcards(word) && !shared.isRuntime
      ? shared.values.textsOf(word)
      : { texts: undefined, isGuess: false };
  const files = texts?.flatMap((name) => locate(context, name) ?? []) ?? [];
  shared.survey.isNeeded ||= files.length > 0;
  const isMadeByScript = files.some(({ path }) => shared.known.outputs.has(basename(path)));
  if (
    !word ||
    !texts ||
    files.length === 0 ||
    isMadeByScript ||
    new Set(texts.map((name) => basename(name))).size < texts.length
  )
    return atRuntime();
  const library =
    texts.length === 1 && args.length === 0 ? files.find(({ path }) => shared.libraries.has(path))?.path : undefined;
  const lowerFile = ({ path }: { path: string }): Branch<List> => {
    const shown = shared.path ? relative(dirname(shared.path), path) : path;
    try {
      return {
        kind: "branch",
        text: basename(path),
        body: lowerText(site, readScript(path, shown), { path, lineOffset: 0, functionName: undefined, library }),
      };
    } catch (error) {
      if (error instanceof ShellSyntaxError) hole(`${shown} cannot be read: ${messageOf(error).split("\n", 1)[0]}`);
      throw error;
    }
  };
  const branches =
    texts.length === 1
      ? files.map(lowerFile)
      : shared.values.alternatives(
          files.map((file) => () => lowerFile(file)),
          true,
        );
  // A file of settings is read at each run, since it is there to be changed.
  if (holdsOnlySimpleCommands(branches) && !files.every(({ path }) => /\.(?:ba)?sh$/.test(path))) {
    forEachNode(branches, (node) => node.kind === "use" && shared.values.assign(node.name, undefined));
    return atRuntime();
  }
  for (const { path } of files) if (!shared.sourced.has(path)) shared.sourced.set(path, place);
  const names = files
    .map(({ path }) => (shared.path && !textOf(word)?.startsWith("/") ? relative(dirname(shared.path), path) : path))
    .join(", ");
  if (textOf(word)?.startsWith("/"))
    notes.push(
      `${names} was copied from the machine that translated the script. Check that it is the same where the script runs.`,
    );
  else if (isGuess || files.some((file) => file.isGuess))
    notes.push(`This is taken to be ${names}, from the script's folder. Check that no other file is meant.`);
  return {
    kind: "include",
    isFile: true,
    word: texts.length > 1 ? word : [],
    insertions: [],
    args: args.length > 0 ? args : undefined,
    branches,
    library,
  };
}
