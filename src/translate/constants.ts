import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import type { Command, ParsedScript, Word, WordPart } from "unbash";
import { orElse } from "../base/errors.js";
import type { Translator } from "./translator.js";

// Works out paths without running anything, for the idioms by which a script finds its own folder.

/** The key under which the directory of the last `cd` is kept among the constants. */
export const DIRECTORY = "PWD";

function commandOutput(t: Translator, command: Command, directory: string | undefined): string | undefined {
  const [name, ...rest] = [command.name, ...command.args].map((word) =>
    word?.type === "Word" ? constantOf(t, word) : undefined,
  );
  const operands = rest.filter((word) => !word?.startsWith("-"));
  const [path] = operands;
  if (name === "pwd") return directory;
  if (name === "git" && rest.join(" ") === "rev-parse --show-toplevel") {
    const start = directory ?? t.constants.get("0");
    return start && foldersAbove(start).find((folder) => existsSync(join(folder, ".git")));
  }
  if (path === undefined || operands.length > 1) return undefined;
  if (name === "dirname" || name === "basename") return name === "dirname" ? dirname(path) : basename(path);
  if (name === "echo") return path;
  return /^(?:realpath|g?readlink)$/.test(name ?? "") && isAbsolute(path)
    ? orElse(resolve(path), () => realpathSync(path))
    : undefined;
}

export function foldersAbove(path: string): string[] {
  return dirname(path) === path ? [path] : [path, ...foldersAbove(dirname(path))];
}

/** Where `cd` with these words leads, if that is known. */
export function directoryAfterCd(t: Translator, args: Command["args"], from: string | undefined): string | undefined {
  const last = args.at(-1);
  const path = last?.type === "Word" ? constantOf(t, last) : undefined;
  return path === undefined || (from === undefined && !isAbsolute(path)) ? undefined : resolve(from ?? "", path);
}

function scriptOutput(t: Translator, script: ParsedScript): string | undefined {
  const steps = script.commands.flatMap(({ command }) =>
    command.type !== "AndOr" ? [command] : command.commands.filter((_, index) => command.operators[index - 1] !== "||"),
  );
  let directory = t.constants.get(DIRECTORY);
  for (const step of steps.slice(0, -1)) {
    if (step.type !== "Command" || !/^(?:cd|unset)$/.test(step.name?.value ?? "")) return undefined;
    if (step.name?.value === "cd") directory = directoryAfterCd(t, step.args, directory);
  }
  const last = steps.at(-1);
  return last?.type === "Command" ? commandOutput(t, last, directory) : undefined;
}

function partConstant(t: Translator, part: WordPart): string | undefined {
  const variable = (name: string): string | undefined =>
    name === "BASH_SOURCE" ? t.place.file.path : t.constants.get(name);
  if (part.type === "Literal" || part.type === "SingleQuoted") return part.value;
  if (part.type === "DoubleQuoted") return joinedConstants(t, part.parts);
  if (part.type === "SimpleExpansion") return variable(part.text.slice(1));
  if (part.type === "CommandExpansion") return part.script && scriptOutput(t, part.script);
  if (part.type !== "ParameterExpansion" || part.prefix || (part.index && part.index.text !== "0")) return undefined;
  const { operation } = part;
  const value = variable(part.parameter);
  if (operation?.type === "Remove")
    return operation.operator === "%" && operation.operand.text === "/*" && value ? dirname(value) : undefined;
  // `${ROOT:-$(git rev-parse --show-toplevel)}`: the default is what the script was written for.
  if (
    value === undefined &&
    operation?.type === "Default" &&
    /[-=]$/.test(operation.operator) &&
    /\$\(|BASH_SOURCE/.test(operation.operand.text)
  )
    return constantOf(t, operation.operand);
  return !operation || (operation.type === "Default" && /[-?]$/.test(operation.operator)) ? value : undefined;
}

function joinedConstants(t: Translator, parts: readonly WordPart[]): string | undefined {
  const texts = parts.map((part) => partConstant(t, part));
  return texts.includes(undefined) ? undefined : texts.join("");
}

/** The text of a word, if it is known now. */
export function constantOf(t: Translator, word: Word): string | undefined {
  return word.parts ? joinedConstants(t, word.parts) : word.text.startsWith("~") ? undefined : word.value;
}
