import { isAbsolute, relative, resolve, sep } from "node:path";
import { nameMatcher } from "./names.js";

/** Which names a wildcard matches: all, or those that are not `node_modules` or `.git`, or of these the ones that are not hidden. */
export type Reach = "every name" | "project" | "sources";

/** A literal name is given as it is. */
type Segment = "**" | { readonly name: string } | ((name: string) => boolean);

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
    const matchers = parts.map((part) => nameMatcher(part, reach !== "sources"));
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
      return [matcher ? (name) => isInReach(reach, name, part) && matcher(name) : { name: unescaped(part) }];
    });
  }

  /** Whether it matches the path, or a folder that the path is in. */
  covers(path: string): boolean {
    const way = relative(this.base, resolve(this.#directory, path));
    const names = way === "" ? [] : way.split(sep);
    const isOutside = isAbsolute(way) || names[0] === "..";
    if (isOutside && (!this.#looksBeside || names.every((name) => name === ".."))) return false;
    return (
      names.reduce<Cursor | undefined>((cursor, name) => cursor?.into(name), this.from(this.base))?.matches === true
    );
  }

  /** One that leaves out a name at any depth does so for a pattern that looks beside the directory too. */
  get #looksBeside(): boolean {
    return this.#reach === "every name" && this.#segments[0] === "**" && this.base === resolve(this.#directory);
  }

  /** The start of a walk down from its base, or from a folder above that. */
  from(folder: string): Cursor {
    const way = this.#looksBeside ? "" : relative(folder, this.base);
    const segments = [...(way === "" ? [] : way.split(sep).map((name) => ({ name }))), ...this.#segments];
    // A folder stands for its contents only if it is named, or else `*` would stand for the whole tree.
    const takesContents = this.#reach !== "sources" || this.#segments.length === 0;
    const rules = { segments, reach: this.#reach, takesContents };
    return new Cursor(rules, opened(segments, 0));
  }
}

function isInReach(reach: Reach, name: string, segment = ""): boolean {
  if (reach === "every name") return true;
  return (
    name !== "node_modules" &&
    name !== ".git" &&
    (reach === "project" || !name.startsWith(".") || segment.startsWith("."))
  );
}

/** A `**` may stand for nothing, so the segment after it is open as well. */
const opened = (segments: readonly Segment[], index: number): number[] =>
  segments[index] === "**" ? [index, ...opened(segments, index + 1)] : [index];

interface Rules {
  readonly segments: readonly Segment[];
  readonly reach: Reach;
  readonly takesContents: boolean;
}

/** How far a pattern has got on the way down to some path. */
export class Cursor {
  /** The path is one that the pattern stands for. */
  readonly matches: boolean;
  readonly #rules: Rules;
  /** The segments that the next name may meet. */
  readonly #open: readonly number[];
  /** Only a last `**` is left, as for most files of a tree. */
  readonly #takesAll: boolean;

  constructor(rules: Rules, open: readonly number[]) {
    this.#rules = rules;
    this.#open = open;
    this.matches = open.includes(rules.segments.length);
    this.#takesAll =
      this.matches &&
      open.length === 2 &&
      rules.segments[open[0] as number] === "**" &&
      open[0] === rules.segments.length - 1;
  }

  /** The only names that it can go on with, or `undefined` if a wildcard comes next. */
  get names(): string[] | undefined {
    const next = this.#open.map((index) => this.#rules.segments[index] ?? (this.#rules.takesContents ? "**" : []));
    const literals = next.flat().map((segment) => (typeof segment === "object" ? segment.name : undefined));
    return literals.every((name) => name !== undefined) ? literals : undefined;
  }

  into(name: string): Cursor | undefined {
    const { segments, reach, takesContents } = this.#rules;
    if (this.#takesAll) return isInReach(reach, name) ? this : undefined;
    const next: number[] = [];
    for (const index of this.#open) {
      const segment = segments[index];
      const goesOn =
        segment === undefined || segment === "**"
          ? (segment !== undefined || takesContents) && isInReach(reach, name)
          : typeof segment === "object"
            ? segment.name === name
            : segment(name);
      const from = segment === undefined || segment === "**" ? index : index + 1;
      if (goesOn) for (const each of opened(segments, from)) if (!next.includes(each)) next.push(each);
    }
    if (next.length === 0) return undefined;
    const isSame = next.length === this.#open.length && next.every((index, at) => index === this.#open[at]);
    return isSame ? this : new Cursor(this.#rules, next);
  }
}
