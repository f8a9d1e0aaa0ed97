import { cmd } from "../builder/commands.js";
import { platform } from "../engine/platform/current.js";
import { BUILTINS } from "../plan/shell-words.js";
import { candidates } from "../run/check/lookup.js";
import { cd, popd, pushd, pwd } from "./directories.js";
import { kill, wait } from "./jobs.js";
import { echo, printf, writeFd } from "./output.js";
import { saveFds } from "./redirect.js";
import { run } from "./run.js";
import type { ExitStatus } from "./shell.js";
import { abort, complain, currentShell, exitShell } from "./shell.js";
import { checkStatus, failWith, setStatus } from "./status.js";
import { test } from "./test.js";
import { exportVariables, optional } from "./variables.js";

/** A translated function. */
export type ShellFunction = (...args: string[]) => ExitStatus | Promise<ExitStatus>;

const functions = new Map<string, ShellFunction>();

/** The builtins that a computed name can reach. The others change the script's own variables. */
const CALLABLE = new Map(
  Object.entries<ShellFunction>({
    ":": () => 0,
    true: () => 0,
    false: () => checkStatus(1),
    test: (...words) => checkStatus(Number(!test(...words))),
    "[": (...words) => checkStatus(Number(!test(...words.slice(0, -1)))),
    exit: (status) => exitShell(status === undefined ? undefined : Number(status)),
    export: exportVariables,
    command: (...words) =>
      /^-[vV]$/.test(words[0] ?? "") ? describeCommand("-v", ...words.slice(1)) : callProgram(words),
    echo,
    printf,
    cd,
    pwd,
    pushd,
    popd,
    kill,
    wait,
  }),
);

/** Lets {@link call} and {@link hasCommand} find the script's functions by their names in bash. */
export function defineFunctions(byName: Readonly<Record<string, ShellFunction>>): void {
  for (const [name, body] of Object.entries(byName)) functions.set(name, body);
}

function callProgram([name, ...args]: readonly string[]): ExitStatus | Promise<ExitStatus> {
  if (name === undefined) return 0;
  if (CALLABLE.has(name)) return CALLABLE.get(name)?.(...args);
  if (BUILTINS.has(name)) abort(`${name}: this builtin cannot be run by a computed name in a translated script`);
  return name === "" ? failWith(": command not found", 127) : run(cmd(name, args));
}

/** Runs a command whose name is known only at run time: a function, a builtin or a program. */
export async function call(...words: readonly string[]): Promise<number> {
  const body = functions.get(words[0] ?? "");
  const closeSubstitutions = saveFds(currentShell(), []);
  try {
    return setStatus(await (body ? body(...words.slice(1)) : callProgram(words)));
  } finally {
    closeSubstitutions();
  }
}

function programPath(name: string): string | undefined {
  const search = { searchPath: optional.PATH ?? "", directory: currentShell().cwd, env: process.env };
  const found =
    name === ""
      ? undefined
      : [...candidates(name, search)].find(({ file, stats }) => platform.isExecutable(file, stats));
  return found && (platform.isPath(name) ? name : found.file);
}

function kindOf(name: string): string | undefined {
  if (functions.has(name)) return "function";
  return CALLABLE.has(name) || BUILTINS.has(name) ? "builtin" : programPath(name) && "file";
}

/** Whether a name can be run, as `command -v name >/dev/null` asks. */
export function hasCommand(name: string): boolean {
  return kindOf(name) !== undefined;
}

/** `command -v`, and `type` with `-t`, `-p`, `-P`, `-F` for functions alone, or `""` for no option. */
export async function describeCommand(option: string, ...names: readonly string[]): Promise<number> {
  let found = 0;
  for (const name of names) {
    const kind = option === "-P" ? programPath(name) && "file" : kindOf(name);
    if (!kind && option === "") complain(`type: ${name}: not found`);
    if (!kind || (option === "-F" && kind !== "function")) continue;
    const path = kind === "file" ? programPath(name) : undefined;
    const sentence = `${name} is ${path ?? (kind === "builtin" ? "a shell builtin" : "a function")}`;
    const line = option === "" ? sentence : option === "-t" ? kind : option === "-p" ? path : (path ?? name);
    if (line) await writeFd(1, `${line}\n`);
    found++;
  }
  return checkStatus(found === names.length || (option === "-v" && found > 0) ? 0 : 1);
}
