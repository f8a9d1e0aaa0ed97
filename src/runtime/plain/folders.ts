// `cd`, `pushd` and `popd` for an idiomatic module. They move the process, and keep PWD and OLDPWD as bash does.

import { homedir } from "node:os";
import { isAbsolute, resolve } from "node:path";
import { explain } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { statOf, within } from "../../base/paths.js";
import { complain } from "../shell.js";

/** The options of {@link chdir}, {@link pushDir} and {@link popDir}. */
export interface MoveOptions {
  /** Print where it has led, as `cd -`, `pushd` and `popd` do. */
  readonly show?: boolean;
  /** Say nothing of a failure. */
  readonly quiet?: boolean;
}

/** The folders that `popDir` goes back to, the next one first. */
export const folderStack: string[] = [];

/** The working directory by the name that led there, which may have links in it. */
function currentFolder(): string {
  const { PWD = "" } = process.env;
  const [named, real] = [isAbsolute(PWD) ? statOf(PWD) : undefined, statOf(".")];
  return named && named.ino === real?.ino && named.dev === real.dev ? PWD : orElse(PWD, () => process.cwd());
}

function refused(problem: string, { quiet }: MoveOptions): false {
  if (!quiet) complain(problem);
  return false;
}

function move(given: string, options: MoveOptions): boolean {
  const folder = given === "-" ? process.env.OLDPWD : given;
  if (folder === undefined) return refused("cd: OLDPWD not set", options);
  try {
    const here = currentFolder();
    const [logical, written] = [resolve(here, folder), within(here, folder || ".")];
    const isLogical = statOf(written) && statOf(logical);
    // The folder that it leaves may have been removed or renamed.
    process.chdir(isLogical ? logical : folder || ".");
    process.env.OLDPWD = here;
    process.env.PWD = isLogical ? logical : process.cwd();
    return true;
  } catch (error) {
    return refused(`cd: ${folder}: ${explain(error)}`, options);
  }
}

function showStack(): void {
  const home = homedir();
  const short = (path: string): string => (`${path}/`.startsWith(`${home}/`) ? `~${path.slice(home.length)}` : path);
  console.log([currentFolder(), ...folderStack].map(short).join(" "));
}

/** `cd`: moves the process, and says whether it could. Without a folder it goes home, and for `"-"` back. */
export function chdir(
  folder: string | undefined = process.env.HOME ?? process.env.USERPROFILE,
  options: MoveOptions = {},
): boolean {
  if (folder === undefined) return refused("cd: HOME not set", options);
  if (!move(folder, options)) return false;
  if (options.show) console.log(currentFolder());
  return true;
}

/** `pushd`: like {@link chdir}, but {@link popDir} undoes it. */
export function pushDir(folder: string, options: MoveOptions = {}): boolean {
  if (!move(folder, options)) return false;
  folderStack.unshift(process.env.OLDPWD as string);
  if (options.show) showStack();
  return true;
}

/** `popd`: goes back to where the last {@link pushDir} came from, and says whether it could. */
export function popDir(options: MoveOptions = {}): boolean {
  const [folder] = folderStack;
  if (folder === undefined) return refused("popd: directory stack empty", options);
  if (!move(folder, options)) return false;
  folderStack.shift();
  if (options.show) showStack();
  return true;
}
