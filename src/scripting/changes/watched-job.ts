import { sep } from "node:path";
import { within } from "../../base/paths.js";
import type { Entry } from "../steps/job-source.js";
import type { FileSet, OnFolder } from "./file-set.js";
import { watchedOf } from "./job-files.js";
import type { FileState, Snapshot } from "./snapshot.js";
import { isFolder, isUntouched } from "./snapshot.js";

/** The files that one job watches, as they were last seen. */
export class WatchedJob {
  readonly entry: Entry;
  readonly files: FileSet;
  readonly seen: Snapshot;
  /** What has changed since it last started. */
  readonly changed = new Set<string>();
  /** Some of that has yet to be acted on. */
  isDue = false;
  readonly #onFolder: OnFolder;
  /** All that have been walked through, since something may lie below one that is not in `seen` itself. */
  readonly #folders = new Set<string>();

  constructor(entry: Entry, directory: string, onFolder: OnFolder) {
    this.entry = entry;
    this.files = watchedOf(entry, directory);
    this.#onFolder = (path) => {
      this.#folders.add(path);
      onFolder(path);
    };
    this.seen = this.files.look(this.#onFolder);
  }

  /** Looks again, at one path and below it or at all. Says whether it has found a change. */
  look(path = this.files.root): boolean {
    const { files, seen } = this;
    const [name, wasFolder] = [files.nameOf(path), this.#folders.delete(path)];
    const now = files.look(this.#onFolder, path);
    const isBelow = (each: string): boolean =>
      path === files.root || within(files.directory, each).startsWith(path + sep) || each.startsWith(name + sep);
    const earlier = wasFolder ? [...seen.keys()].filter(isBelow) : [];
    let hasFound = false;
    for (const each of new Set([name, ...earlier, ...now.keys()])) {
      const [old, state] = [seen.get(each), now.get(each)];
      if (state) seen.set(each, state);
      else seen.delete(each);
      if (isUntouched(old, state, within(files.directory, each))) continue;
      hasFound = this.isDue = true;
      if (!isFolder((state ?? old) as FileState)) this.changed.add(each);
    }
    return hasFound;
  }
}
