// What a command will run in its turn, as far as its words and package.json show. Shell text is only split roughly.
import { readFileSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { orElse } from "../../base/errors.js";
import { toolName } from "./confinement.js";

export interface StartedCommand {
  readonly argv: readonly string[];
  readonly directory: string;
}

const SHELL = /^(?:sh|bash|dash|zsh)$/;
const INTERPRETER = /^(?:node|tsx|bun|deno|sh|bash|dash|zsh|python3?|ruby|perl)$/;
const PACKAGE_MANAGER = /^(?:npm|pnpm|yarn|bun)$/;

/** A redirection into a file, a pipe or a substitution. */
const KEEPS_OUTPUT = />(?!&|>?\s*\/dev\/null)|(?<!\|)\|(?!\|)|`|\$\(/;

const isFile = (path: string): boolean => orElse(false, () => statSync(path).isFile());

const operandsOf = (args: readonly string[]): string[] => args.filter((word) => !/^-|^run(?:-script)?$/.test(word));

function packageAround(directory: string): string | undefined {
  if (isFile(join(directory, "package.json"))) return directory;
  return dirname(directory) === directory ? undefined : packageAround(dirname(directory));
}

/** The text of `sh -c`, or that of a script in package.json with its hooks. */
function shellTextOf({ argv, directory }: StartedCommand): { text: string; directory: string } | undefined {
  const [tool, [first = ""]] = [toolName(argv[0] ?? ""), operandsOf(argv.slice(1))];
  if (SHELL.test(tool)) return /^-\w*c$/.test(argv[1] ?? "") ? { text: argv[2] ?? "", directory } : undefined;
  const root = PACKAGE_MANAGER.test(tool) ? packageAround(directory) : undefined;
  if (root === undefined) return undefined;
  const scripts = orElse(undefined, () => JSON.parse(readFileSync(join(root, "package.json"), "utf8")).scripts);
  return { text: ["pre", "", "post"].map((hook) => scripts?.[hook + first] ?? "").join("\n"), directory: root };
}

/** A command with all that its shell text runs, and those texts. */
function unfold(outermost: StartedCommand): { commands: StartedCommand[]; texts: Set<string> } {
  const [commands, texts] = [[outermost], new Set<string>()];
  for (const command of commands) {
    let { text = "", directory = "" } = shellTextOf(command) ?? {};
    if (texts.has(text)) continue;
    texts.add(text);
    for (const line of text.split(/[;&|\n()]+/)) {
      const words = (line.match(/"[^"]*"|'[^']*'|[^\s<>]+/g) ?? []).map((word) =>
        word.replace(/^(["'])(.*)\1$/s, "$2"),
      );
      const argv = words.slice(words.findIndex((word) => !/^\w+=|^(?:npx|exec|env)$/.test(word)));
      if (argv[0] === "cd") directory = resolve(directory, argv[1] ?? "");
      else if (argv.length > 0) commands.push({ argv, directory });
    }
  }
  return { commands, texts };
}

function scriptOf({ argv: [program = "", ...args], directory }: StartedCommand): string[] {
  const isByPath = /[\\/]/.test(program) && !isAbsolute(program);
  const [first] = INTERPRETER.test(toolName(program)) ? operandsOf(args) : isByPath ? [program] : [];
  const path = first === undefined ? undefined : resolve(directory, first);
  return path !== undefined && isFile(path) ? [path] : [];
}

/** The files that are run by a relative path or given to an interpreter, as in `node gen.js`. */
export const scriptsRunBy = (command: StartedCommand): string[] => unfold(command).commands.flatMap(scriptOf);

/** Whether the output of something that it runs may go into a file or to another program. */
export function mayKeepOutput(command: StartedCommand): boolean {
  const { commands, texts } = unfold(command);
  const files = commands.flatMap(scriptOf).filter((path) => /\.(?:ba)?sh$/.test(path));
  const shellTexts = [...texts, ...files.map((path) => orElse("", () => readFileSync(path, "utf8")))];
  return (
    commands.some(({ argv }) => toolName(argv[0] ?? "") === "make") ||
    shellTexts.some((text) => KEEPS_OUTPUT.test(text))
  );
}
