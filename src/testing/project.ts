// A real folder, read once, as the start of each scratch folder.

import { lstatSync, readdirSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { orElse } from "../base/errors.js";
import { checkOptions, refuse } from "../base/options.js";
import { isInside, statOf } from "../base/paths.js";
import { show } from "../base/show.js";
import { isUrl } from "../base/types.js";
import { formatSize, KiB, toBytes } from "../base/units.js";
import { warn } from "../base/warn.js";
import { toPath } from "../builder/arguments.js";
import { toPatterns } from "../builder/expansions.js";
import { expandPatterns } from "../run/check/glob.js";
import type { FileEntry, Files, LawOptions, ProjectOptions } from "./law-options.js";

const LEFT_OUT = [".git", "node_modules"] as const;

export interface Project {
  readonly root: string;
  readonly files: Files;
  /** The packages that its modules find. They are linked from above the copy. */
  readonly packages: string | undefined;
}

function packagesFor(folder: string): string | undefined {
  const own = join(folder, "node_modules");
  return statOf(own)?.isDirectory() ? own : dirname(folder) === folder ? undefined : packagesFor(dirname(folder));
}

export function readProject(where: string, given: NonNullable<LawOptions["project"]>): Project {
  const options = typeof given === "string" || isUrl(given) ? { dir: given as string | URL } : given;
  const {
    dir,
    only,
    include = [],
    maxSize = "20MiB",
  } = checkOptions<ProjectOptions>(where, options, ["dir", "only", "include", "maxSize"]);
  if (!Array.isArray(include) || include.some((name) => !LEFT_OUT.includes(name)))
    refuse(`${where} include`, include, 'an array with ".git" or "node_modules"');
  const path = toPath(where, dir);
  if (!statOf(path)?.isDirectory()) refuse(where, path, "a folder that exists");
  const [root, limit] = [realpathSync(path), toBytes(maxSize, `${where} maxSize`)];
  const files = new Map<string, FileEntry>();
  let size = 0;
  const add = (name: string): void => {
    const own = join(root, name);
    const stats = lstatSync(own);
    size += Math.max(stats.size, 4 * KiB);
    if (size > limit)
      throw new RangeError(
        `${where}: ${show(path)} has more than ${formatSize(limit)}, at ${show(name)}, and would be copied for every run. Give a smaller folder, or { dir, maxSize }.`,
      );
    if (stats.isFile()) files.set(name, { content: readFileSync(own), mode: stats.mode & 0o777 });
    else if (stats.isDirectory() && only) files.set(`${name}/`, "");
    else if (stats.isDirectory()) addAll(`${name}/`);
    else if (stats.isSymbolicLink()) {
      const target = orElse(resolve(dirname(own), readlinkSync(own)), () => realpathSync(own));
      if (isInside(root, target)) files.set(name, { link: relative(dirname(own), target).replaceAll(sep, "/") || "." });
      else warn("NO_EFFECT", `${where}: the link ${show(name)} leads out of the project, and is not copied.`);
    }
  };
  const addAll = (folder: string): void => {
    if (folder) files.set(folder, "");
    for (const name of readdirSync(join(root, folder))) if (isCopied(name)) add(folder + name);
  };
  const isCopied = (name: string): boolean => LEFT_OUT.every((each) => each !== name || include.includes(each));
  if (!only) addAll("");
  for (const match of only ? expandPatterns(toPatterns(`${where} only`, only), [], root) : []) {
    const name = relative(root, resolve(root, match)).replaceAll(sep, "/");
    if (name.startsWith("../")) refuse(`${where} only`, match, "a path inside the project");
    if (name !== "" && name.split("/").every(isCopied)) add(name);
  }
  return { root, files: Object.fromEntries(files), packages: packagesFor(root) };
}

/** The project with generated files in it. One may replace a file of the project, but not a folder or a link. */
export function withFiles({ files: own }: Project, generated: Files): Files {
  const fits = (name: string): boolean => {
    const parts = name.split("/");
    const isBelowFile = parts.slice(1).some((_, index) => Object.hasOwn(own, parts.slice(0, index + 1).join("/")));
    const old = Object.hasOwn(own, name) ? own[name] : undefined;
    const isLink = (entry: FileEntry | undefined): boolean => typeof entry === "object" && "link" in entry;
    return !isBelowFile && !Object.hasOwn(own, `${name}/`) && !isLink(old);
  };
  return { ...own, ...Object.fromEntries(Object.entries(generated).filter(([name]) => fits(name))) };
}
