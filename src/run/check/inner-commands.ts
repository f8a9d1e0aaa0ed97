// What a command will run in its turn, as far as its words and package.json show. Shell text is only split roughly.
import { readFileSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { orElse } from "../../base/errors.js";
import { isFile } from "../../base/find-file.js";
import { INTERPRETERS, SHELLS } from "../../base/interpreters.js";
import { toolName } from "./confinement.js";
import type { ShellText } from "./package-scripts.js";
import { packageScriptsOf } from "./package-scripts.js";

export interface StartedCommand {
  readonly argv: readonly string[];
  readonly directory: string;
}

const PACKAGE_MANAGER = /^(?:npm|pnpm|yarn|bun)$/;

/** The options with which an interpreter loads a file before its script. */
const LOADS = /^(?:-r|--(?:require|import|(?:experimental-)?loader|env-file|tsconfig))(?:=|$)/;

/** A redirection into a file, a pipe or a substitution. */
const KEEPS_OUTPUT = />(?!&|>?\s*\/dev\/null)|(?<!\|)\|(?!\|)|`|\$\(/;

/** The text of `sh -c`, or those of scripts in package.json. */
function shellTextsOf({ argv: [program = "", ...args], directory }: StartedCommand): ShellText[] {
  const tool = toolName(program);
  if (SHELLS.includes(tool)) return /^-\w*c$/.test(args[0] ?? "") ? [{ text: args[1] ?? "", directory }] : [];
  return PACKAGE_MANAGER.test(tool) ? packageScriptsOf(tool, args, directory) : [];
}

function* commandsIn({ text, directory }: ShellText): Generator<StartedCommand> {
  const outerDirectories: string[] = [];
  for (const piece of text.split(/[;&|\n]+|(?=[()])|(?<=[()])/)) {
    const words = (piece.match(/"[^"]*"|'[^']*'|[^\s<>]+/g) ?? []).map((word) => word.replace(/^(["'])(.*)\1$/s, "$2"));
    const argv = words.slice(words.findIndex((word) => !/^\w+=|^(?:npx|exec|env|cross-env)$/.test(word)));
    if (piece === "(") outerDirectories.push(directory);
    else if (piece === ")") directory = outerDirectories.pop() ?? directory;
    else if (argv[0] === "cd") directory = resolve(directory, argv[1] ?? "");
    else if (argv.length > 0) yield { argv, directory };
  }
}

/** A command with all that its shell text runs, and those texts. */
function unfold(outermost: StartedCommand): { commands: StartedCommand[]; texts: ShellText[] } {
  const [commands, texts] = [[outermost], [] as ShellText[]];
  for (const command of commands)
    for (const inner of shellTextsOf(command)) {
      // A script may run itself.
      if (texts.some(({ text, directory }) => text === inner.text && directory === inner.directory)) continue;
      texts.push(inner);
      commands.push(...commandsIn(inner));
    }
  return { commands, texts };
}

/** What an interpreter loads, up to its script. */
function loadedBy(args: readonly string[]): string[] {
  const isLoaded = (index: number): boolean => LOADS.exec(args[index - 1] ?? "")?.[0].endsWith("=") === false;
  const script = args.findIndex((word, index) => !/^-|^run$/.test(word) && !isLoaded(index));
  return args.slice(0, script + 1).map((word) => word.replace(LOADS, ""));
}

function scriptsOf({ argv: [program = "", ...args], directory }: StartedCommand): string[] {
  const isByPath = /[\\/]/.test(program) && !isAbsolute(program);
  const names = INTERPRETERS.includes(toolName(program)) ? loadedBy(args) : isByPath ? [program] : [];
  return names.map((name) => resolve(directory, name)).filter(isFile);
}

/** The files that are run by a relative path or given to an interpreter, as in `node gen.js`, and each package.json on the way. */
export function scriptsRunBy(command: StartedCommand): string[] {
  const { commands, texts } = unfold(command);
  return [...new Set([...texts.flatMap(({ file }) => file ?? []), ...commands.flatMap(scriptsOf)])];
}

/** Whether the output of something that it runs may go into a file or to another program. */
export function mayKeepOutput(command: StartedCommand): boolean {
  const { commands, texts } = unfold(command);
  const files = commands.flatMap(scriptsOf).filter((path) => /\.(?:ba)?sh$/.test(path));
  const inFiles = files.map((path) => orElse("", () => readFileSync(path, "utf8")));
  return (
    commands.some(({ argv }) => toolName(argv[0] ?? "") === "make") ||
    [...texts.map(({ text }) => text), ...inFiles].some((text) => KEEPS_OUTPUT.test(text))
  );
}
