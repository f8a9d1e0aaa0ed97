import { lstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, parse, sep } from "node:path";
import { codeOf } from "../../base/errno.js";
import { exactName, nameFromBytes } from "../../base/file-names.js";
import { systemFailure } from "./files.js";
import type { Io } from "./io.js";

const MOST_LINKS = 40;

/** How much of a path has to exist. */
export type Existing = "all" | "folders" | "none";

export const linkText = (path: string | Buffer): string => nameFromBytes(readlinkSync(path, "buffer"));

/** An absolute path with no `.`, `..` or, if it `follows` them, links. Throws a system error. */
export function realPath(io: Io, name: string, existing: Existing, follows = true): string {
  if (name === "") throw systemFailure("ENOENT");
  const left: string[] = [];
  let [path, links] = [isAbsolute(name) ? "" : nameFromBytes(realpathSync.native(io.path("."), "buffer")), 0];
  const enter = (text: string): void => {
    const { root } = parse(text);
    if (root) path = join(root);
    left.unshift(...text.slice(root.length).split(sep === "/" ? "/" : /[\\/]/));
  };
  enter(name);
  for (let part = left.shift(); part !== undefined; part = left.shift()) {
    if (part === "" || part === ".") continue;
    path = part === ".." ? dirname(path) : join(path, part);
    try {
      const stats = (follows ? lstatSync : statSync)(exactName(path));
      if (stats.isSymbolicLink()) {
        if (++links > MOST_LINKS) throw systemFailure("ELOOP");
        const text = linkText(exactName(path));
        path = dirname(path);
        enter(text);
      } else if (left.length > 0 && !stats.isDirectory()) throw systemFailure("ENOTDIR");
    } catch (error) {
      // Where links are not followed, a name that is missing may still be left through.
      const isLast = left.every((each) => each === "") || (!follows && !/^\.\.?$/.test(left[0] ?? ""));
      if (existing !== "none" && !(existing === "folders" && isLast && codeOf(error) === "ENOENT")) throw error;
    }
  }
  return path;
}
