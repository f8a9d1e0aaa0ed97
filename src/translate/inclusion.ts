import { readFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import type { Word, WordPart } from "unbash";
import { orElse } from "../base/errors.js";
import { statOf } from "../base/paths.js";
import { messageOf } from "../base/show.js";
import { braced, closure, comment, stringCode, textCode } from "./code.js";
import { constantOf, DIRECTORY, foldersAbove } from "./constants.js";
import { hole } from "./hole.js";
import { LARGEST_SCRIPT } from "./limits.js";
import { contains, SourceFile } from "./source-file.js";
import type { StatusTarget, Translator } from "./translator.js";
import { joined, segmentsOf } from "./words.js";

// Bash inside bash: sourced files, and the text of `eval` and `trap`.

const DEEPEST_INCLUSION = 16;
/** The files that are being included, outermost first. */
const chains = new WeakMap<SourceFile, readonly string[]>();

function parseInner(t: Translator, text: string, path: string | undefined, what: string): SourceFile {
  const chain = [...(chains.get(t.place.file) ?? []), what];
  if (chain.length > DEEPEST_INCLUSION) hole(`${what} includes itself, or is nested too deep.`);
  try {
    const file = new SourceFile(text, path);
    chains.set(file, chain);
    return file;
  } catch (error) {
    return hole(`${what} cannot be read: ${messageOf(error).split("\n", 1)[0]}`);
  }
}

/** A relative path depends on where the script is run. It is taken if just one folder above the script has it. */
function findSourced(t: Translator, word: Word): string {
  const main =
    t.constants.get("0") ?? hole("A sourced file can be found only from the script's own path. Pass { file }.");
  const name =
    constantOf(t, word) ??
    hole("The path of this file is known only at run time. Import its translation, or read its values.");
  const directory = t.constants.get(DIRECTORY);
  if (
    isAbsolute(name) &&
    (word.value.startsWith("/") ||
      !foldersAbove(name)
        .slice(0, -1)
        .some((folder) => foldersAbove(main).includes(folder)))
  ) {
    hole(`${name} belongs to the machine that runs the script. Read the values that you need from it.`);
  }
  const candidates = isAbsolute(name)
    ? [name]
    : directory
      ? [join(directory, name)]
      : foldersAbove(dirname(main)).map((folder) => join(folder, name));
  const [found, another] = candidates.filter((path) => statOf(path)?.isFile());
  return found && !another
    ? resolve(found)
    : hole(
        `${word.text} was ${found ? "found more than once" : "not found"} from the script's folder. If a step makes it, set its variables with env.`,
      );
}

/** `source`: the file's translation takes its place. */
export function sourceBuiltin(
  t: Translator,
  [word, ...args]: readonly Word[],
  target: StatusTarget,
  line: number,
): string[] {
  if (!word || args.length > 0) hole("source is translated only with a path and no arguments. Set variables instead.");
  const path = findSourced(t, word);
  const shown = relative(dirname(t.constants.get("0") ?? ""), path);
  if ((statOf(path)?.size ?? 0) > LARGEST_SCRIPT) hole(`${shown} is too large.`);
  const text = orElse(undefined, () => readFileSync(path, "utf8")) ?? hole(`${shown} cannot be read.`);
  const file = parseInner(t, text, path, shown);
  const returns = { label: undefined as string | undefined, target };
  const body = (): string[] =>
    t.at({ file, line, returns }, () => t.steps.statements(file.script.commands, target, file.text.length));
  const leavesEarly = contains(
    file.script,
    (node) => node.type === "Command" && node.name?.value === "return",
    ({ type }) => type !== "Function",
  );
  const lines = leavesEarly ? t.branch(() => t.block(body))[0] : body();
  return [
    comment(`From ${shown}:`),
    ...(leavesEarly ? [braced(`${returns.label ?? t.names.fresh("sourced")}:`, lines)] : lines),
    comment(`End of ${shown}.`),
  ];
}

const isLiteral = (part: WordPart): boolean =>
  part.type === "DoubleQuoted"
    ? part.parts.every(isLiteral)
    : ["Literal", "SingleQuoted", "AnsiCQuoted"].includes(part.type);

/** `eval`, if its text is written out. */
export function evalBuiltin(t: Translator, words: readonly Word[], target: StatusTarget, line: number): string[] {
  if (!words.every((word) => word.parts?.every(isLiteral) ?? true))
    hole("eval runs text that is known only at run time. Run the command itself, or read the values from its output.");
  const file = parseInner(t, words.map(({ value }) => value).join(" "), t.place.file.path, "The text of eval");
  return t.at({ file, line }, () => t.steps.statements(file.script.commands, target));
}

const SIGNALS = [
  "EXIT",
  "HUP",
  "INT",
  "QUIT",
  "ILL",
  "TRAP",
  "ABRT",
  "BUS",
  "FPE",
  "KILL",
  "USR1",
  "SEGV",
  "USR2",
  "PIPE",
  "ALRM",
  "TERM",
];

function eventName(t: Translator, { value }: Word): string[] {
  const name = SIGNALS[Number(value)] ?? value.toUpperCase().replace(/^SIG/, "");
  if (name === "ERR") {
    t.usage.options.add("ERR");
    if (t.known.functions.size > 0 && !t.known.options.has("errtrace"))
      hole("Without set -E, functions do not inherit an ERR trap, and here they would. Add set -E.");
  }
  if (name === "EXIT" || name === "ERR") return [name];
  // No program can catch these two.
  if (name === "KILL" || name === "STOP") return [];
  return [...SIGNALS, "CHLD", "WINCH", "TSTP", "CONT"].includes(name)
    ? [`SIG${name}`]
    : hole(`A trap on ${value} has no translation. Use try and finally.`);
}

/** The text of a trap. Values in double quotes are taken now, as in bash, and stand in it as variables. */
function trapText(t: Translator, word: Word, lines: string[]): string {
  let text = "";
  for (const segment of segmentsOf(t, word)) {
    if (segment.literal === undefined) {
      const name = t.names.fresh("trapped");
      lines.push(`const ${name} = ${textCode(joined(t, segment))};`);
      t.placeholders.set(`__${name}`, { code: name });
      const inSingleQuotes = text.replace(/\\.|"(?:\\.|[^"\\])*(?:"|$)|'[^']*'|('[^']*$)/gs, "$1").includes("'");
      text += inSingleQuotes ? `'"\${__${name}}"'` : `\${__${name}}`;
    } else text += segment.literal;
  }
  return text;
}

export function trapBuiltin(t: Translator, given: readonly Word[], line: number): string[] {
  const words = given.filter(({ text }) => text !== "--");
  const [action] = words;
  if (!action || /^-[lp]$/.test(action.text)) hole("Listing traps has no translation.");
  const resets = words.length === 1 || /^(?:-|\d+)$/.test(action.value);
  const events = `[${words
    .slice(resets && action.value !== "-" ? 0 : 1)
    .flatMap((word) => eventName(t, word))
    .map(stringCode)
    .join(", ")}]`;
  if (resets) return [`${t.call("trap", events)};`];
  t.usage.options.add("trap");
  const lines: string[] = [];
  const file = parseInner(t, trapText(t, action, lines), t.place.file.path, "The text of the trap");
  const place = { file, line, loops: [], returns: "exit", redirected: true, lenient: true } as const;
  const [body] = t.branch(() => t.at(place, () => t.block(() => t.steps.statements(file.script.commands, "none"))));
  return [...lines, `${t.call("trap", events, closure(body))};`];
}
