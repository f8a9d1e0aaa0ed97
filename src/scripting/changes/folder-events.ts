// Hears from the system that something may have happened at a path. Only folders are watched, since a Mac holds a
// descriptor for each watched file.
import type { FSWatcher } from "node:fs";
import { watch } from "node:fs";
import { join } from "node:path";
import { orElse } from "../../base/errors.js";
import { exactName, nameFromBytes } from "../../base/file-names.js";
import { isInside } from "../../base/paths.js";
import { platform } from "../../engine/platform/current.js";

export class FolderEvents {
  readonly #watchers = new Map<string, FSWatcher>();
  readonly #hint: (path: string) => void;

  constructor(hint: (path: string) => void) {
    this.#hint = hint;
  }

  /** One that cannot be watched, as at the system's limit, is left to the looks at the whole. */
  readonly add = (folder: string): void => {
    const { watchesTrees: recursive } = platform;
    if (this.#watchers.has(folder) || (recursive && [...this.#watchers.keys()].some((top) => isInside(top, folder))))
      return;
    const onEvent = (_: string, name: Buffer | null): void =>
      this.#hint(name ? join(folder, nameFromBytes(name)) : folder);
    const watcher = orElse(undefined, () => watch(exactName(folder), { encoding: "buffer", recursive }, onEvent));
    watcher?.on("error", () => this.drop(folder));
    if (watcher) this.#watchers.set(folder, watcher);
  };

  has(folder: string): boolean {
    return this.#watchers.has(folder);
  }

  /** Forgets a folder and those in it, or all. A watcher stays with the folder that it was made for, and not with the name. */
  drop(top?: string): void {
    for (const [folder, watcher] of this.#watchers) {
      if (top !== undefined && !isInside(top, folder)) continue;
      watcher.close();
      this.#watchers.delete(folder);
    }
  }
}
