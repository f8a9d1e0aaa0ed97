import { isAbsolute, relative, resolve, sep } from "node:path";
import { nameMatcher } from "./names.js";

/** Which names a wildcard matches. Sources are what is not hidden, and not in `node_modules`. */
type Reach = "every name" | "sources";

type Segment = "**" | ((name: string) => boolean);

const unescaped = (segment: string): string => segment.replace(/\\(.)/gs, "$1");

/** A glob as a test of paths, which need not exist. */
export class PathPattern {
  /** The absolute path that its literal start leads to. */
  readonly base: string;
  readonly #directory: string;
  readonly #segments: readonly Segment[];
  readonly #reach: Reach;

  constructor(pattern: string, directory: string, reach: Reach) {
    const parts = pattern.split("/");
    const matchers = parts.map((part) => nameMatcher(part, reach === "every name"));
    const literals = matchers.some(Boolean) ? matchers.findIndex(Boolean) : parts.length;
    this.#directory = directory;
    this.#reach = reach;
    this.base = resolve(
      directory,
      parts
        .slice(0, literals)
        .map((part) => `${unescaped(part)}/`)
        .join(""),
    );
    this.#segments = parts.flatMap((part, index): Segment[] => {
      if (index < literals || part === "" || part === ".") return [];
      const matcher = matchers[index];
      if (part === "**") return [part];
      return [matcher ? (name) => this.#isInReach(name, part) && matcher(name) : (name) => name === unescaped(part)];
    });
  }

  #isInReach(name: string, segment = ""): boolean {
    if (this.#reach === "every name") return true;
    return name !== "node_modules" && name !== ".git" && (!name.startsWith(".") || segment.startsWith("."));
  }

  /** Whether it matches the path, or a folder that the path is in. */
  covers(path: string): boolean {
    return this.#relationTo(path) === "covers";
  }

  /** Whether it covers the path, or may cover something below it. */
  concerns(path: string): boolean {
    return this.#relationTo(path) !== "none";
  }

  #relationTo(path: string): "covers" | "leads to" | "none" {
    const way = relative(this.base, resolve(this.#directory, path));
    const names = way === "" ? [] : way.split(sep);
    const segments = this.#segments;
    const isOutside = isAbsolute(way) || names[0] === "..";
    if (isOutside && names.every((name) => name === "..")) return "leads to";
    // `**/dist` leaves out those of a pattern that looks beside the directory too.
    if (isOutside && !(this.#reach === "every name" && segments[0] === "**" && this.base === resolve(this.#directory)))
      return "none";
    /** A `**` may stand for nothing, so the segment after it is open as well. */
    const from = (index: number): number[] => (segments[index] === "**" ? [index, ...from(index + 1)] : [index]);
    // A folder stands for its contents only if it is named, or else `*` would stand for the whole tree.
    const takesContents = this.#reach === "every name" || segments.length === 0;
    let open = from(0);
    for (const name of names) {
      const next = open.flatMap((index) => {
        const segment = segments[index];
        if (segment === undefined) return takesContents && this.#isInReach(name) ? index : [];
        if (segment === "**") return this.#isInReach(name) ? from(index) : [];
        return segment(name) ? from(index + 1) : [];
      });
      open = [...new Set(next)];
    }
    return open.includes(segments.length) ? "covers" : open.length > 0 ? "leads to" : "none";
  }
}
