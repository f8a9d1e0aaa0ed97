import { lstatSync } from "node:fs";
import { exactName } from "../../base/file-names.js";
import { statOf, within } from "../../base/paths.js";
import { ifReachable, list } from "../../engine/listing.js";
import { alternatives, nameMatcher } from "../../patterns/names.js";
import { PathPattern } from "../../patterns/path-pattern.js";

export { escapeGlob } from "../../patterns/wildcard.js";

/** The matches of any of the patterns, which may have `{a,b}` alternatives. An ignored folder is not entered. */
export function expandPatterns(patterns: readonly string[], ignore: readonly string[], directory: string): string[] {
  const ignored = ignore.flatMap(alternatives).map((pattern) => new PathPattern(pattern, directory, "every name"));
  const isIgnored = (path: string): boolean => ignored.some((pattern) => pattern.covers(path));
  const matches = patterns
    .flatMap(alternatives)
    .flatMap((each) => expandGlob(each, directory, false, nameMatcher, isIgnored));
  return sorted([...new Set(matches)]);
}

/**
 * The matches of a pattern as `bash -O globstar` spells and sorts them in the C locale. The walk is done
 * here because glob libraries tidy `./`, `..` and slashes away, and drop dangling links.
 */
export function expandGlob(
  pattern: string,
  directory: string,
  dot = false,
  matcherFor = nameMatcher,
  isIgnored = (_path: string): boolean => false,
): string[] {
  const found: string[] = [];
  const at = (path: string): string => within(directory, path || ".");
  const segments = pattern.split("/").filter((segment, index, all) => segment !== "**" || all[index - 1] !== "**");
  const matchers = segments.map((segment) => matcherFor(segment, dot));
  const walk = (prefix: string, index: number): void => {
    const [segment, matcher, last] = [segments[index] as string, matchers[index], index === segments.length - 1];
    const next = (path: string): unknown =>
      path !== "" && isIgnored(path) ? undefined : last ? found.push(path) : walk(`${path}/`, index + 1);
    if (!matcher) {
      const path = prefix + segment.replace(/\\(.)/gs, "$1");
      if (!last || (path !== "" && exists(at(path)))) next(path);
    } else if (segment !== "**") {
      for (const { name } of list(at(prefix))) if (matcher(name)) next(prefix + name);
    } else if (statOf(exactName(at(prefix)))?.isDirectory()) {
      if (!last) walk(prefix, index + 1);
      // Bash keeps the slash of `a/**` on "a/" itself, but only where no pattern led there.
      else if (prefix !== "") found.push(matchers.slice(0, index).some(Boolean) ? prefix.slice(0, -1) : prefix);
      // Links to directories are listed but not searched, except below a leading name or for `**/` alone.
      const followsLinks = last || prefix !== "" || segments[index + 1] === "";
      const descend = (folder: string): void => {
        for (const entry of list(at(folder))) {
          if ((!dot && entry.name.startsWith(".")) || isIgnored(folder + entry.name)) continue;
          if (last || entry.isDirectory() || (followsLinks && entry.isSymbolicLink())) next(folder + entry.name);
          if (entry.isDirectory()) descend(`${folder}${entry.name}/`);
        }
      };
      descend(prefix);
    }
  };
  walk("", 0);
  return sorted(found);
}

function sorted(paths: readonly string[]): string[] {
  const keyed = paths.map((path) => ({ path, key: Buffer.from(exactName(path)).toString("latin1") }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key))).map(({ path }) => path);
}

function exists(path: string): boolean {
  return ifReachable(() => lstatSync(exactName(path))) !== undefined;
}
