// The files that a job's runs turn out to read: their stdin, the scripts that they run, the files that they name, and
// what those import.
import { resolve } from "node:path";
import { isFile } from "../../base/find-file.js";
import { filesOf } from "../../run/check/inner-commands.js";
import type { ReadWatch } from "../../run/state/caller-context.js";
import type { FileSet } from "./file-set.js";
import { withImports } from "./imports.js";
import type { Snapshot } from "./snapshot.js";
import { addHashes, snapshotOf } from "./snapshot.js";

export class ReadFiles implements ReadWatch {
  /** Each as it was when it was first read. */
  readonly #files: Snapshot = new Map();
  /** Those whose imports have been followed. */
  readonly #followed = new Set<string>();
  readonly #known: Snapshot;
  readonly #outputs: FileSet;
  readonly unheardFailures = new Set<object>();
  /** Set when the job has ended. A command after that is one that it did not wait for. */
  onLateCommand: (() => void) | undefined;

  /** `known` has hashes that may still hold. The job's `outputs` are never among what it reads. */
  constructor(known: Snapshot, outputs: FileSet) {
    [this.#known, this.#outputs] = [known, outputs];
  }

  command(argv: readonly string[], directory: string): void {
    this.onLateCommand?.();
    const { scripts, named } = filesOf({ argv, directory });
    const fresh = [...scripts, ...named.filter((path) => !this.#outputs.concerns(path))];
    for (const path of withImports(fresh.filter((each) => !this.#followed.has(each)))) {
      this.#followed.add(path);
      this.file(path);
    }
  }

  file(name: string): void {
    const path = resolve(name);
    if (this.#files.has(path) || this.#outputs.concerns(path)) return;
    const own = snapshotOf([path]);
    addHashes(own, this.#known, "");
    for (const state of own.values()) this.#files.set(path, state);
  }

  /** One that is gone by the job's end was only temporary. */
  get lasting(): Snapshot {
    return new Map([...this.#files].filter(([path]) => isFile(path)));
  }
}
