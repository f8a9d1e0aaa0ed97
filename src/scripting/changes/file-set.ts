// The files that some globs stand for.
import { realpathSync } from "node:fs";
import { dirname, relative, sep } from "node:path";
import { orElse } from "../../base/errors.js";
import { exactName } from "../../base/file-names.js";
import { isInside } from "../../base/paths.js";
import { list } from "../../engine/listing.js";
import { alternatives } from "../../patterns/names.js";
import type { Cursor, Reach } from "../../patterns/path-pattern.js";
import { PathPattern } from "../../patterns/path-pattern.js";
import { withSlashes } from "../../run/check/arguments.js";
import type { Snapshot } from "./snapshot.js";
import { isFolder, stateOf } from "./snapshot.js";

/** Where each pattern stands at one path. */
interface PatternsAtPath {
  readonly path: string;
  readonly wanted: readonly (Cursor | undefined)[];
  readonly unwanted: readonly Cursor[];
}

/** Called before a folder is read. */
export type OnFolder = (path: string) => void;

export class FileSet {
  readonly directory: string;
  /** The folder that holds all of them, and the directory. */
  readonly root: string;
  readonly #top: PatternsAtPath;
  /** The glob of each wanted pattern. */
  readonly #globs: readonly string[];
  readonly #matched = new Set<string>();

  /** A glob that starts with `!` leaves files out, and so does each of `without`. */
  constructor(globs: readonly string[], directory: string, reach: Reach, without: readonly string[] = []) {
    const patternsOf = (glob: string, own: Reach): PathPattern[] =>
      alternatives(withSlashes(glob)).map((each) => new PathPattern(each, directory, own));
    const isWanted = (glob: string): boolean => !glob.startsWith("!");
    const wanted = globs
      .filter(isWanted)
      .flatMap((glob) => patternsOf(glob, reach).map((pattern) => ({ glob, pattern })));
    const left = [...globs.flatMap((glob) => (isWanted(glob) ? [] : glob.slice(1))), ...without.filter(isWanted)];
    let root = directory;
    for (const { pattern } of wanted) {
      // A base may not exist yet, or be removed and made anew.
      const above = pattern.base === directory ? directory : dirname(pattern.base);
      while (!isInside(root, above) && dirname(root) !== root) root = dirname(root);
    }
    const unwanted = left.flatMap((glob) => patternsOf(glob, "every name")).filter(({ base }) => isInside(root, base));
    [this.directory, this.root, this.#globs] = [directory, root, wanted.map(({ glob }) => glob)];
    this.#top = {
      path: root,
      wanted: wanted.map(({ pattern }) => pattern.from(root)),
      unwanted: unwanted.map((pattern) => pattern.from(root)),
    };
  }

  /** The globs that have matched nothing so far. */
  get unmatched(): string[] {
    return [...new Set(this.#globs)].filter((glob) => !this.#matched.has(glob));
  }

  /** How a snapshot names a path. */
  nameOf(path: string): string {
    const prefix = this.directory + sep;
    return path.startsWith(prefix) ? path.slice(prefix.length) : relative(this.directory, path) || ".";
  }

  /** What is there now, at one path and below it. */
  look(onFolder?: OnFolder, path = this.root): Snapshot {
    const [snapshot, start]: [Snapshot, PatternsAtPath | undefined] = [new Map(), this.#patternsAt(path)];
    if (start) this.#visit(start, snapshot, onFolder, []);
    return snapshot;
  }

  /** Whether one of them may be at a path, or below it. */
  concerns(path: string): boolean {
    return isInside(path, this.root) || this.#patternsAt(path) !== undefined;
  }

  #patternsAt(path: string): PatternsAtPath | undefined {
    if (!isInside(this.root, path)) return undefined;
    const names = relative(this.root, path).split(sep).filter(Boolean);
    return names.reduce<PatternsAtPath | undefined>((here, name) => here && this.#into(here, name), this.#top);
  }

  #into({ path, wanted, unwanted }: PatternsAtPath, name: string): PatternsAtPath | undefined {
    const next = wanted.map((cursor) => cursor?.into(name));
    if (!next.some(Boolean)) return undefined;
    const left = unwanted.length === 0 ? unwanted : unwanted.flatMap((cursor) => cursor.into(name) ?? []);
    const here = { path: path.endsWith(sep) ? path + name : path + sep + name, wanted: next, unwanted: left };
    if (!left.some(({ matches }) => matches)) return here;
    this.#noteMatches(here);
    return undefined;
  }

  #noteMatches({ wanted }: PatternsAtPath): void {
    for (const [index, cursor] of wanted.entries())
      if (cursor?.matches) this.#matched.add(this.#globs[index] as string);
  }

  /** `links` has the real paths of the linked folders that have led here. */
  #visit(here: PatternsAtPath, snapshot: Snapshot, onFolder: OnFolder | undefined, links: readonly string[]): void {
    const { path, wanted, unwanted } = here;
    const state = stateOf(path);
    if (!state) return;
    const matches = wanted.some((cursor) => cursor?.matches);
    // A folder on the way to an output is made by the job itself.
    const leadsOut = isFolder(state) && unwanted.some(({ names }) => names !== undefined);
    if (matches && !leadsOut && path !== this.directory) snapshot.set(this.nameOf(path), state);
    if (!isFolder(state)) {
      if (matches && this.#matched.size < this.#globs.length) this.#noteMatches(here);
      return;
    }
    const real = state[5] === "" ? undefined : realPath(path);
    if (real !== undefined && (links.includes(real) || isInside(real, realPath(dirname(path))))) return;
    const literals = wanted.flatMap((cursor) => cursor?.names ?? []);
    const hasWildcard = wanted.some((cursor) => cursor && !cursor.names);
    if (hasWildcard || literals.length > 0) onFolder?.(path);
    const inner = real === undefined ? links : [...links, real];
    const entries = hasWildcard ? list(path) : [];
    const [folder, prefix] = [
      path.endsWith(sep) ? path : path + sep,
      path === this.directory ? "" : this.nameOf(path) + sep,
    ];
    // Nearly all entries are files that nothing leaves out, and those need no visit of their own.
    const isPlain = unwanted.length === 0 && isInside(this.directory, path);
    for (const entry of entries) {
      const { name } = entry;
      const isFile = !entry.isDirectory() && !entry.isSymbolicLink();
      if (literals.includes(name) || (isFile && !matchesIn(wanted, name))) continue;
      if (isFile && isPlain && this.#matched.size >= this.#globs.length) {
        const own = stateOf(folder + name);
        if (own) snapshot.set(prefix + name, own);
        continue;
      }
      const next = this.#into(here, name);
      if (next) this.#visit(next, snapshot, onFolder, inner);
    }
    for (const name of new Set(literals)) {
      const next = this.#into(here, name);
      if (next) this.#visit(next, snapshot, onFolder, inner);
    }
  }
}

function matchesIn(wanted: PatternsAtPath["wanted"], name: string): boolean {
  for (const cursor of wanted) if (cursor?.into(name)?.matches) return true;
  return false;
}

const realPath = (path: string): string => orElse(path, () => realpathSync.native(exactName(path)));
