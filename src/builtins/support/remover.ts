import { realpathSync, renameSync, rmdirSync, unlinkSync } from "node:fs";
import { basename, dirname } from "node:path";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { platform } from "../../engine/platform/current.js";
import { child, entriesOf, isSameFile, lookUp, persist, temporaryBeside, withoutTrailingSlashes } from "./files.js";
import type { Io } from "./io.js";
import { quoted } from "./text.js";

export interface RemoveRules {
  readonly recursive: boolean;
  /** A file that is not there is no failure. */
  readonly force: boolean;
  /** Whether to ask before removing a file. */
  asks(name: string): boolean;
  readonly verbose: boolean;
}

/** Why a name must never be removed or moved, if that is so. */
export function protectionOf(io: Io, name: string): string | undefined {
  if (name === "") return "the name is empty";
  // Windows drops dots and spaces at the end of a name.
  if ((platform.restrictsNames ? /^[. ]+$/ : /^\.\.?$/).test(basename(name))) return "it is '.' or '..'";
  const stats = orElse(undefined, () => lookUp(io, name, false));
  if (stats?.isDirectory() && isRoot(io, name)) return "it is the root directory";
  const bare = withoutTrailingSlashes(name);
  const isLink = bare !== name && orElse(false, () => lookUp(io, bare, false)?.isSymbolicLink());
  return isLink ? "it is a link, which the slash at its end would follow" : undefined;
}

export function isRoot(io: Io, name: string): boolean {
  const real = orElse("", () => realpathSync.native(io.path(name)));
  const isBound = orElse(false, () => isSameFile(lookUp(io, name, true), lookUp(io, "/", true)));
  return isBound || (real !== "" && dirname(real) === real);
}

/** Removes a file or a folder, following no link, and says whether it is gone. What goes wrong is complained of. */
export async function remove(
  io: Io,
  name: string,
  isFolder: boolean,
  rules: RemoveRules,
  top = name,
): Promise<boolean> {
  const what = (): string => `cannot remove ${quoted(name)}`;
  /** Why the folder could not be read, which says more than that it is not empty. */
  let unreadable: unknown;
  const removeOne = (): Promise<void> | undefined => {
    try {
      return persist(io, name, () => (isFolder ? rmdirSync : unlinkSync)(io.path(name)));
    } catch (error) {
      if (!rules.force || codeOf(error) !== "ENOENT") throw unreadable ?? error;
      return undefined;
    }
  };
  if (isFolder && rules.recursive) {
    // A folder that cannot be read may still be empty, and then it can go.
    const entries = await entriesOf(io, name).catch((error) => {
      if (codeOf(error) === undefined) throw error;
      unreadable = error;
      return [];
    });
    if (name !== top && entries.some((entry) => isTooDeep(io, child(name, entry.name)))) {
      // Node has no calls that go by a folder's descriptor, so the rest is moved up, where its paths are short.
      const shorter = temporaryBeside(child(top, "x"));
      return (
        (await io.attempt(what, () => renameSync(io.path(name), io.path(shorter)))) &&
        remove(io, shorter, true, rules, shorter.length < name.length ? top : shorter)
      );
    }
    if (entries.length > 0 && rules.asks(name) && !(await io.confirm(`descend into directory ${quoted(name)}?`)))
      return false;
    // It may have been swapped for a link while it was being read.
    if (entries.length > 0 && !lookUp(io, name, false)?.isDirectory()) return remove(io, name, false, rules);
    let isEmpty = true;
    for (const entry of entries) {
      const inner = child(name, entry.name);
      // Most files go at the first try, and need no promise.
      const isGone =
        !entry.isFolder &&
        !rules.verbose &&
        !rules.asks(inner) &&
        orElse(false, () => unlinkSync(io.path(inner)) === undefined);
      const pause = io.pause();
      if (pause) await pause;
      if (!isGone && !(await remove(io, inner, entry.isFolder, rules, top))) isEmpty = false;
    }
    if (!isEmpty) return false;
  }
  if (rules.asks(name) && !(await io.confirm(`remove ${quoted(name)}?`))) return false;
  const isGone = await io.attempt(what, removeOne);
  if (isGone && rules.verbose) await io.write(`removed ${isFolder ? "directory " : ""}${quoted(name)}\n`);
  return isGone;
}

/** No system refuses a path that is shorter than this. */
const SAFE_LENGTH = 250;

function isTooDeep(io: Io, name: string): boolean {
  try {
    if (name.length > SAFE_LENGTH) lookUp(io, name, false);
    return false;
  } catch (error) {
    return codeOf(error) === "ENAMETOOLONG";
  }
}
