// What a command will run in its turn, as far as its words and its scripts show. Shell text is only split roughly.
import { readFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { orElse } from "../../base/errors.js";
import { moduleAt, workspaceFile } from "../../base/find-file.js";
import { INTERPRETERS, SHELLS } from "../../base/interpreters.js";
import { statOf } from "../../base/paths.js";
import { toolName } from "./confinement.js";
import { makefilesOf } from "./makefiles.js";
import type { ShellText } from "./package-scripts.js";
import { packageScriptsOf } from "./package-scripts.js";

export interface StartedCommand {
  readonly argv: readonly string[];
  readonly directory: string;
}

interface InnerCommand extends StartedCommand {
  /** As they were written, with the variables and launchers before the program. */
  readonly words: readonly string[];
}

const PACKAGE_MANAGER = /^(?:npm|pnpm|yarn|bun)$/;
const RUNS_JAVASCRIPT = /^(?:node|tsx|bun|deno)$/;
const MAKE = /^g?make$/;

/** What may stand before the name of a program. */
const BEFORE_PROGRAM = /^\w+=|^-|^(?:npx|exec|env|cross-env|time|if|then|else|do|!|\{)$/;

/** The options that take a value: a file that an interpreter loads before its script, or a shell's `-o pipefail`. */
const WITH_VALUE = /^(?:-r|-[a-z]*o|--(?:require|import|(?:experimental-)?loader|env-file|tsconfig))(?:=|$)/;

/** How a script may name its own folder, as in `$(dirname "$0")` and `$HERE/`. */
const OWN_FOLDER = /\$\(dirname [^)]*\)|\$(?:\{[^}]*\}|\w+)(?="?\/)/g;

/** A redirection into a file, a pipe or a substitution. */
const KEEPS_OUTPUT = />(?!&|>?\s*\/dev\/null)|(?<!\|)\|(?!\|)|`|\$\(/;

/** A word of shell text. One that starts with `>` is a file that is written. */
const WORD = /(?:>\s*)?(?:"[^"]*"|'[^']*'|[^\s<>])+/g;

/** An interpreter's arguments up to its script, which comes last. */
function upToScript(args: readonly string[]): string[] {
  const isValue = (index: number): boolean => WITH_VALUE.exec(args[index - 1] ?? "")?.[0].endsWith("=") === false;
  return args.slice(0, 1 + args.findIndex((word, index) => !/^-|^run$/.test(word) && !isValue(index)));
}

function scriptsOf({ argv: [program = "", ...args], directory }: StartedCommand): string[] {
  if ([...INTERPRETERS, ".", "source"].includes(toolName(program)))
    return upToScript(args).flatMap((word) => moduleAt(resolve(directory, word.replace(WITH_VALUE, ""))) ?? []);
  if (isAbsolute(program)) return [];
  const isPath = /[\\/]/.test(program);
  const file = isPath ? moduleAt(resolve(directory, program)) : workspaceFile(join(".bin", program), directory);
  return file ? [file] : [];
}

/** The text of `sh -c`, of a shell script, of a makefile, or of scripts in package.json. */
function shellTextsOf(command: StartedCommand): ShellText[] {
  const { argv, directory } = command;
  const [tool, args] = [toolName(argv[0] ?? ""), argv.slice(1)];
  const words = SHELLS.includes(tool) ? upToScript(args) : [];
  if (words.some((word) => /^-\w*c$/.test(word))) return [{ text: words.at(-1) as string, directory }];
  if (PACKAGE_MANAGER.test(tool)) return packageScriptsOf(tool, args, directory);
  if (tool === "node" && args[0] === "--run") return packageScriptsOf(tool, args.slice(1), directory);
  if (MAKE.test(tool)) return makefilesOf(args, directory);
  return scriptsOf(command)
    .filter((file) => words.length > 0 || /\.(?:ba)?sh$/.test(file))
    .map((file) => {
      const folder = relative(directory, dirname(file)) || ".";
      return { text: orElse("", () => readFileSync(file, "utf8")).replace(OWN_FOLDER, () => folder), directory, file };
    });
}

function commandOf(words: readonly string[], directory: string): InnerCommand {
  if (words[0] === "env" && words[1] === "-C") return commandOf(words.slice(3), resolve(directory, words[2] ?? ""));
  return { argv: words.slice(words.findIndex((word) => !BEFORE_PROGRAM.test(word))), directory, words };
}

function* commandsIn({ text, directory }: ShellText): Generator<InnerCommand> {
  const outerDirectories: string[] = [];
  for (const piece of text.split(/[;&|\n]+|(?=[()])|(?<=[()])/)) {
    const words = (piece.match(WORD) ?? []).filter((word) => !word.startsWith(">"));
    const command = commandOf(
      words.map((word) => word.replace(/(["'])(.*?)\1/g, "$2")),
      directory,
    );
    const { argv } = command;
    if (piece === "(") outerDirectories.push(directory);
    else if (piece === ")") directory = outerDirectories.pop() ?? directory;
    else if (argv[0] === "cd") directory = resolve(directory, argv[1]?.includes("$") ? "" : (argv[1] ?? ""));
    else if (argv.length > 0) yield command;
  }
}

/** The command that a program such as `timeout` or `xargs` may start. A wrong guess only adds files to look at. */
function launchedBy({ argv, directory }: StartedCommand): InnerCommand[] {
  const isShellScript = (word = ""): boolean => /\/.*\.sh$/.test(word);
  const isProgram = (word: string): boolean =>
    INTERPRETERS.includes(word) || PACKAGE_MANAGER.test(word) || (isShellScript(word) && !isShellScript(argv[0]));
  const start = argv.findIndex((word, index) => index > 0 && isProgram(word));
  return start > 0 ? [{ argv: argv.slice(start), directory, words: [] }] : [];
}

/** A command with all that its shell text runs, and those texts. */
function unfold({ argv, directory }: StartedCommand): { commands: InnerCommand[]; texts: ShellText[] } {
  const commands = [commandOf(argv, directory)];
  const texts: ShellText[] = [];
  for (const command of commands) {
    commands.push(...launchedBy(command));
    for (const inner of shellTextsOf(command)) {
      // A script may run itself, also from ever deeper folders.
      const isKnown = texts.some((each) => each.text === inner.text && each.directory === inner.directory);
      if (isKnown || !orElse(undefined, () => statOf(inner.directory))) continue;
      texts.push(inner);
      commands.push(...commandsIn(inner));
    }
  }
  return { commands, texts };
}

export interface CommandFiles {
  /** Those that are run by a relative path or given to an interpreter, as in `node gen.js`, and each package.json on the way. */
  readonly scripts: string[];
  /** The relative paths in any word, as in `awk -f sum.awk` and `--config=a.json`, whether or not there is such a file. */
  readonly named: string[];
  /** What JavaScript in the arguments may import, as in `node -e` and `node --import`. */
  readonly imports: (readonly [name: string, directory: string])[];
}

/** A word that is one of the `texts` has been read as commands. */
function namesIn({ words, directory }: InnerCommand, texts: readonly ShellText[]): CommandFiles["imports"] {
  const names = words
    .filter((word) => !texts.some(({ text }) => text === word))
    .flatMap((word) => [word.replace(/^-\w/, ""), word.replace(/^-\w*?f/, ""), ...word.split(/[\s=,'"`()]+/)])
    .filter((name) => name !== "" && !isAbsolute(name));
  return [...new Set(names)].map((name) => [name, directory]);
}

export function filesOf(command: StartedCommand): CommandFiles {
  const { commands, texts } = unfold(command);
  const names = commands.flatMap((each) => namesIn(each, texts));
  return {
    scripts: [...new Set([...texts.flatMap(({ file }) => file ?? []), ...commands.flatMap(scriptsOf)])],
    named: [...new Set(names.map(([name, directory]) => resolve(directory, name)))],
    imports: commands.some(({ argv }) => RUNS_JAVASCRIPT.test(toolName(argv[0] ?? ""))) ? names : [],
  };
}

/** Whether the output of something that it runs may go into a file or to another program. */
export function mayKeepOutput(command: StartedCommand): boolean {
  const { commands, texts } = unfold(command);
  return (
    commands.some(({ argv }) => MAKE.test(toolName(argv[0] ?? ""))) || texts.some(({ text }) => KEEPS_OUTPUT.test(text))
  );
}
