import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { messageOf } from "../base/show.js";
import { checkDirectory } from "../run/check/paths.js";
import { writeFd } from "./output.js";
import { trace } from "./program.js";
import { complain, currentShell } from "./shell.js";
import { checkStatus, failWith } from "./status.js";
import { env, optional } from "./variables.js";

function moveTo(name: string, physical = false): boolean {
  const shell = currentShell();
  try {
    const logical = resolve(shell.cwd, name);
    const directory = physical ? realpathSync.native(shell.path(name)) : logical;
    checkDirectory(directory, "the cd");
    if (!shell.parent) process.chdir(directory);
    [env.OLDPWD, env.PWD, shell.cwd] = [shell.cwd, directory, directory];
    return true;
  } catch (error) {
    complain(`cd: ${messageOf(error)}`);
    return false;
  }
}

const operandsOf = (words: readonly string[]): string[] => words.filter((word) => !/^(?:-[LP]+|--)$/.test(word));

/** `cd`. It moves the subshell that it is in, or else the script. */
export async function cd(...words: readonly string[]): Promise<number> {
  trace(["cd", ...words]);
  const [name = env.HOME ?? "", ...more] = operandsOf(words);
  if (more.length > 0) return failWith("cd: too many arguments");
  if (!moveTo(name === "-" ? (optional.OLDPWD ?? "") : name, words.includes("-P"))) return checkStatus(1);
  return name === "-" ? pwd() : checkStatus(0);
}

/** `pwd`. */
export async function pwd(...words: readonly string[]): Promise<number> {
  const { cwd } = currentShell();
  return checkStatus(await writeFd(1, `${words.includes("-P") ? realpathSync(cwd) : cwd}\n`));
}

async function printStack(): Promise<number> {
  const { cwd, directoryStack } = currentShell();
  const home = optional.HOME;
  const shown = [cwd, ...directoryStack].map((path) =>
    home && `${path}/`.startsWith(`${home}/`) ? `~${path.slice(home.length)}` : path,
  );
  return checkStatus(await writeFd(1, `${shown.join(" ")}\n`));
}

/** `pushd`. */
export function pushd(...words: readonly string[]): Promise<number> {
  const { cwd, directoryStack } = currentShell();
  const [name = directoryStack.shift()] = operandsOf(words);
  if (name === undefined) return failWith("pushd: no other directory");
  if (!moveTo(name)) return checkStatus(1);
  directoryStack.unshift(cwd);
  return printStack();
}

/** `popd`. */
export function popd(): Promise<number> {
  const name = currentShell().directoryStack.shift();
  if (name === undefined) return failWith("popd: directory stack empty");
  return moveTo(name) ? printStack() : checkStatus(1);
}
