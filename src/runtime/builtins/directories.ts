import { realpathSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { explain } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { exactName } from "../../base/file-names.js";
import { statOf, within } from "../../base/paths.js";
import { checkDirectory } from "../../run/check/paths.js";
import { HeldDirectory } from "../held-directory.js";
import { printLines } from "../output.js";
import { complain, currentShell } from "../shell.js";
import { decode } from "../text.js";
import { optional, vars } from "../variables.js";
import type { ShellBuiltin } from "./builtin.js";
import { fail, optionsOf, runBuiltin } from "./builtin.js";

const chdir = process.chdir.bind(process);
const exists = (path: string): boolean => statOf(exactName(path)) !== undefined;
const realPath = (path: string): string => decode(realpathSync.native(exactName(path), "buffer"));

/** Moves the subshell that it is called in, or else the process. Throws if that cannot be done. */
export function changeDirectory(directory: string): void {
  const shell = currentShell();
  const held = HeldDirectory.open(directory);
  try {
    // Node takes no name that is not UTF-8, but the held directory has another.
    const path = directory.isWellFormed() ? directory : held.path;
    if (shell.heldDirectory) {
      checkDirectory(path, "the cd");
      shell.heldDirectory.release();
      shell.heldDirectory = held.copy();
    } else chdir(path);
  } finally {
    held.release();
  }
  [vars.OLDPWD, vars.PWD, shell.cwd] = [optional.PWD ?? shell.cwd, directory, directory];
}

export function moveTo(name: string, physical = currentShell().options.has("physical")): boolean {
  const shell = currentShell();
  try {
    // The way by the links' names is taken if it leads somewhere, and every step of it exists.
    const [logical, byName] = [resolve(shell.cwd, name), within(shell.cwd, name || ".")];
    const isNamed = exists(byName);
    const isLogical = !physical && exists(logical) && (isNamed || !exists(shell.cwd) || name.startsWith(".."));
    if (isLogical) changeDirectory((/^\/\/(?!\/)/.test(name) ? "/" : "") + logical);
    else changeDirectory(realPath(isNamed ? byName : shell.path(name || ".")));
    return true;
  } catch (error) {
    complain(`cd: ${name}: ${explain(error)}`);
    return false;
  }
}

/** Whether the last of -L and -P is -P, or else `set -P` is on. */
function isPhysical(options: ReadonlyMap<string, string>): boolean {
  return options.has("P") || options.has("L")
    ? [...options.keys()].at(-1) === "P"
    : currentShell().options.has("physical");
}

/** Where CDPATH has a folder of this name, unless that is the current one. */
function searchCdPath(name: string): string | undefined {
  if (isAbsolute(name) || /^\.\.?(?:\/|$)/.test(name)) return undefined;
  const has = (folder: string): unknown => statOf(currentShell().path(within(folder || ".", name)))?.isDirectory();
  const folder = optional.CDPATH?.split(":").find(has);
  return folder ? within(folder, name) : undefined;
}

const cdBuiltin: ShellBuiltin = (words) => {
  const [options, [given, ...more]] = optionsOf(words, "LPe");
  if (more.length > 0) fail("too many arguments");
  const variable = given === undefined ? "HOME" : given === "-" ? "OLDPWD" : undefined;
  const name = variable ? (optional[variable] ?? fail(`${variable} not set`)) : (given as string);
  const found = variable ? undefined : searchCdPath(name);
  if (!moveTo(found ?? name, isPhysical(options))) return 1;
  return printLines(given === "-" || found ? [currentShell().cwd] : []);
};

const pwdBuiltin: ShellBuiltin = (words) => {
  const { cwd, directory } = currentShell();
  if (!isPhysical(optionsOf(words, "LP")[0])) return printLines([cwd]);
  const path = orElse(undefined, () => realPath(exists(cwd) ? cwd : directory));
  return printLines([path ?? fail("the directory no longer exists")]);
};

const wholeStack = (): string[] => [currentShell().cwd, ...currentShell().directoryStack];

/** Takes `+N` and `-N` out of the words, and gives the place in the stack that the last of them names. */
function stackWords(
  words: readonly string[],
  specification: string,
): [ReadonlyMap<string, string>, string[], number | undefined] {
  const isPlace = (word: string): boolean => /^[-+]\d+$/.test(word);
  const [options, operands] = optionsOf(
    words.filter((word) => !isPlace(word)),
    specification,
  );
  const [word, { length }] = [words.findLast(isPlace), wholeStack()];
  const index = word === undefined ? undefined : word.startsWith("+") ? Number(word) : length - 1 + Number(word);
  if (index !== undefined && (index < 0 || index >= length)) fail(`${word}: directory stack index out of range`);
  return [options, operands, index];
}

const dirs: ShellBuiltin = (words) => {
  const [options, [extra], index] = stackWords(words, "clpv");
  if (extra !== undefined) fail(`${extra}: invalid option`, 2);
  if (options.has("c")) return void currentShell().directoryStack.splice(0);
  const home = options.has("l") ? undefined : optional.HOME;
  const shown = wholeStack()
    .map((path) => (home && home !== "/" && `${path}/`.startsWith(`${home}/`) ? `~${path.slice(home.length)}` : path))
    .map((path, at) => (options.has("v") ? `${String(at).padStart(2)}  ${path}` : path))
    .filter((_, at) => index === undefined || at === index);
  return printLines(options.has("v") || options.has("p") ? shown : [shown.join(" ")]);
};

function setStack([top, ...rest]: readonly string[], moves: boolean): ReturnType<ShellBuiltin> {
  if (moves && !moveTo(top as string)) return 1;
  currentShell().directoryStack.splice(0, Number.POSITIVE_INFINITY, ...rest);
  return dirs([]);
}

const pushdBuiltin: ShellBuiltin = (words) => {
  const [options, [name, ...more], index] = stackWords(words, "n");
  const [top, ...rest] = wholeStack() as [string, ...string[]];
  if (more.length > 0) fail("too many arguments");
  if (name !== undefined && options.has("n")) return setStack([top, name, ...rest], false);
  if (name !== undefined)
    return setStack([name === "-" ? (optional.OLDPWD ?? "") : (searchCdPath(name) ?? name), top, ...rest], true);
  if (index !== undefined)
    return setStack([...wholeStack().slice(index), ...wholeStack().slice(0, index)], !options.has("n"));
  if (options.has("n")) return 0;
  return setStack([rest[0] ?? fail("no other directory"), top, ...rest.slice(1)], true);
};

const popdBuiltin: ShellBuiltin = (words) => {
  const [options, [extra], given = 0] = stackWords(words, "n");
  if (extra !== undefined) fail(`${extra}: invalid argument`, 2);
  if (wholeStack().length === 1) fail("directory stack empty");
  const index = options.has("n") ? Math.max(given, 1) : given;
  return setStack(wholeStack().toSpliced(index, 1), index === 0);
};

export const DIRECTORY_BUILTINS = { cd: cdBuiltin, pwd: pwdBuiltin, dirs, pushd: pushdBuiltin, popd: popdBuiltin };

/** `cd`. It moves the subshell that it is in, or else the script. */
export function cd(...words: readonly string[]): Promise<number> {
  return runBuiltin("cd", cdBuiltin, words);
}

/** `pwd`. */
export function pwd(...words: readonly string[]): Promise<number> {
  return runBuiltin("pwd", pwdBuiltin, words);
}

/** `pushd`. */
export function pushd(...words: readonly string[]): Promise<number> {
  return runBuiltin("pushd", pushdBuiltin, words);
}

/** `popd`. */
export function popd(...words: readonly string[]): Promise<number> {
  return runBuiltin("popd", popdBuiltin, words);
}
