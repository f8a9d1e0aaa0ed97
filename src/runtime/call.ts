// Finds what a command's name stands for, and runs it.

import { statOf, within } from "../base/paths.js";
import { cmd } from "../builder/commands.js";
import { isBuiltin, OPTIONS_OF, STATEFUL_BUILTINS } from "../syntax/builtin-options.js";
import { shiftStatus } from "./arguments.js";
import type { ShellBuiltin } from "./builtins/builtin.js";
import { fail, optionsOf, runBuiltin } from "./builtins/builtin.js";
import { DECLARING_BUILTINS } from "./builtins/declare.js";
import { DESCRIBING_BUILTINS, describe } from "./builtins/describe.js";
import { DIRECTORY_BUILTINS } from "./builtins/directories.js";
import { JOB_BUILTINS } from "./builtins/job-control.js";
import { PRINTING_BUILTINS } from "./builtins/printing.js";
import { READING_BUILTINS } from "./builtins/reading.js";
import { SETTING_BUILTINS } from "./builtins/settings.js";
import { ulimit } from "./builtins/ulimit.js";
import { beginParams, pushScope } from "./locals.js";
import { trace, writeFd } from "./output.js";
import { programPaths } from "./program.js";
import { readRecord } from "./read.js";
import { CommandFds, redirect } from "./redirect.js";
import { capture, statusAfter } from "./run.js";
import { exec } from "./script.js";
import type { ExitStatus, ShellFunction } from "./shell.js";
import { abort, complain, currentShell, exitShell, failLine } from "./shell.js";
import { attempt, checkStatus, lastStatus, runTrap, setStatus, statusFrom } from "./status.js";
import { testStatus } from "./test.js";
import { runText } from "./text-reader.js";
import { int, optional, params } from "./variables.js";

/** Defines functions by their names in bash, so that {@link call} and {@link hasCommand} find them. */
export function defineFunctions(byName: Readonly<Record<string, ShellFunction>>): void {
  for (const [name, body] of Object.entries(byName)) currentShell().functions.set(name, body);
}

function runProgram([name = "", ...args]: readonly string[]): Promise<number> | number {
  if (name !== "") return statusAfter(cmd(name, args));
  complain(": command not found");
  return 127;
}

/** The text of a file, which may be a pipe. */
async function contentsOf(path: string): Promise<string | undefined> {
  let text: string | undefined;
  const shell = currentShell();
  shell.testing++;
  await redirect({ stdin: path }, async () => {
    text = (await readRecord({ ignoresDelimiter: true, ahead: true })).text;
  }).finally(() => shell.testing--);
  return text;
}

async function source(words: readonly string[], isRequired = false): Promise<ExitStatus> {
  const [name = fail("filename argument required", 2), ...args] = optionsOf(words, "")[1];
  const statAt = (path: string) => statOf(currentShell().path(path));
  const folders = name.includes("/") ? [] : (optional.PATH ?? "").split(":");
  const path = folders.map((folder) => within(folder || ".", name)).find((each) => statAt(each)?.isFile()) ?? name;
  if (statAt(path)?.isDirectory()) fail(`${name}: is a directory`);
  const text = await contentsOf(path);
  if (text === undefined) return isRequired ? exitShell(1) : 1;
  const endParams = args.length > 0 ? beginParams(args) : undefined;
  return runText(text, name, "file").finally(endParams);
}

/** `.` in a script for sh, which ends if the file cannot be read. */
export function sourceOrExit(...words: readonly string[]): Promise<number> {
  return runBuiltin(".", (given) => source(given, true), words);
}

/** Runs a builtin or a program, and passes over functions. */
function withoutFunctions(words: readonly string[], searchPath?: string): ExitStatus | Promise<ExitStatus> {
  const [name, ...args] = words;
  if (name === undefined) return 0;
  if (isBuiltin(name)) return builtinNamed(name)(args);
  return runProgram([(searchPath && programPaths(name, searchPath)[0]) || name, ...args]);
}

const command: ShellBuiltin = async (words) => {
  const [options, operands] = optionsOf(words, OPTIONS_OF.command);
  const searchPath = options.has("p") ? "/bin:/usr/bin" : undefined;
  if (!options.has("v") && !options.has("V")) return withoutFunctions(operands, searchPath);
  const found = await describe(operands, new Set(options.has("v") ? "v" : ""), searchPath);
  return Number(operands.length > 0 && found === 0);
};

const execBuiltin: ShellBuiltin = (words) => {
  const [options, [name, ...args]] = optionsOf(words, OPTIONS_OF.exec);
  if (name === undefined) return 0;
  if (name === "") return exec(() => runProgram([name]));
  const argv0 = (options.has("l") ? "-" : "") + (options.get("a") ?? name);
  const program = options.has("c") ? cmd(programPaths(name)[0] ?? name, args).cleanEnv() : cmd(name, args);
  return exec(argv0 === name ? program : program.argv0(argv0));
};

const BUILTINS = new Map(
  Object.entries<ShellBuiltin>({
    ...DECLARING_BUILTINS,
    ...DESCRIBING_BUILTINS,
    ...DIRECTORY_BUILTINS,
    ...JOB_BUILTINS,
    ...PRINTING_BUILTINS,
    ...READING_BUILTINS,
    ...SETTING_BUILTINS,
    ":": () => 0,
    true: () => 0,
    false: () => 1,
    test: (words) => testStatus(...words),
    "[": (words) => (words.at(-1) === "]" ? testStatus(...words.slice(0, -1)) : fail("missing `]'", 2)),
    ".": source,
    source,
    command,
    builtin: (words) => {
      const [, operands] = optionsOf(words, "");
      return operands.length === 0 || isBuiltin(operands[0] as string)
        ? withoutFunctions(operands)
        : fail(`${operands[0]}: not a shell builtin`);
    },
    eval: (words) => runText(optionsOf(words, "")[1].join(" "), "eval"),
    exec: execBuiltin,
    exit: (words) => exitShell(statusFrom(...words)),
    let: (words) => {
      const operands = words[0] === "--" ? words.slice(1) : words;
      return operands.length === 0 ? fail("expression expected") : Number(!attempt(() => operands.map(int).at(-1)));
    },
    shift: (words) => shiftStatus(params(), words[0] === "--" ? words.slice(1) : words),
    ulimit,
  }),
);

function builtinNamed(name: string): ShellBuiltin {
  return BUILTINS.get(name) ?? abort(`${name}: this builtin cannot be run by a computed name in a translated script`);
}

/** Runs a builtin with its words, even if a function has its name. */
export function builtin(name: string, ...words: readonly string[]): Promise<number> {
  return runBuiltin(name, builtinNamed(name), words);
}

/** The traps that a function does not inherit, unless the option is on. */
const INHERITED_WITH = { ERR: "errtrace", RETURN: "functrace" } as const;

async function callFunction(name: string, body: ShellFunction, args: string[]): Promise<ExitStatus> {
  const shell = currentShell();
  const { place, traps } = shell;
  const deepest = Number(optional.FUNCNEST);
  if (deepest > 0 && shell.scopes.calls.length >= deepest) failLine(`${name}: maximum function nesting level exceeded`);
  const hidden = [...traps].filter(
    ([event]) => event in INHERITED_WITH && !shell.options.has(INHERITED_WITH[event as "ERR"]),
  );
  for (const [event] of hidden) traps.delete(event);
  // A job whose computed command turns out to be a function is not shielded.
  shell.isShielded = false;
  const leaveScope = pushScope({ kind: "function", variables: new Map(), args, call: { name, line: place[0] } });
  try {
    // Without this pause, functions that call each other would fill the stack long before they would in bash.
    await undefined;
    const status = setStatus(await body(...args));
    await runTrap(shell, "RETURN");
    return status;
  } finally {
    leaveScope();
    shell.place = place;
    for (const [event, handler] of hidden) if (!traps.has(event)) traps.set(event, handler);
  }
}

/** Runs a command whose name is known only at run time: a function, any builtin, or a program. */
export async function invoke(...words: readonly string[]): Promise<number> {
  const [name, ...args] = words;
  const shell = currentShell();
  const body = shell.functions.get(name ?? "");
  if (name !== undefined && !body && isBuiltin(name)) return builtin(name, ...args);
  const fds = new CommandFds(shell);
  const status = await (async () => {
    if (name === undefined) return 0;
    const notFound = shell.functions.get("command_not_found_handle");
    if (!body && notFound && !name.includes("/") && programPaths(name).length === 0)
      return callFunction("command_not_found_handle", notFound, [...words]);
    if (!body) return runProgram(words);
    const { lastArgument } = shell;
    trace(words);
    shell.lastArgument = lastArgument;
    return callFunction(name, body, args);
  })().finally(fds.restore);
  shell.lastArgument = words.at(-1) ?? "";
  return checkStatus(status);
}

/**
 * The same in a module that holds variables of its own. It refuses the builtins that would have to reach those by
 * name, such as `read`.
 */
export async function call(...words: readonly string[]): Promise<number> {
  const start = words.findIndex((word) => !/^(?:command|builtin|--|-p)$/.test(word));
  const [name = "", option] = words.slice(Math.max(start, 0));
  const isStateful =
    (STATEFUL_BUILTINS.has(name) && name !== "export") || (name === "printf" && option?.startsWith("-v"));
  if (isStateful && !currentShell().functions.has(words[0] as string))
    abort(`${name}: this builtin cannot be run by a computed name here. Translate with --no-simplify`);
  return invoke(...words);
}

/** `$(< file)`. Under `set -e`, a file that cannot be opened ends the shell, even in an argument or a condition. */
export async function fileText(path: string): Promise<string> {
  const text = await capture(() => printFile(path));
  return lastStatus() !== 0 && currentShell().options.has("errexit") ? exitShell(1) : text;
}

/** @hidden Prints a file, as `< file` does inside `$( )`. */
export async function printFile(path: string): Promise<number> {
  const text = await contentsOf(path);
  return text === undefined ? 1 : writeFd(1, text);
}
