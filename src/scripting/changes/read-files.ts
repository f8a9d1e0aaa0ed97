// The files that a job's runs turn out to read: their inputs, and the scripts that they run with what those import.
import { resolve } from "node:path";
import { isFile } from "../../base/find-file.js";
import { scriptsRunBy } from "../../run/check/inner-commands.js";
import type { ReadWatch } from "../../run/state/caller-context.js";
import { withImports } from "./definition.js";
import type { FileSet } from "./file-set.js";
import type { Snapshot } from "./snapshot.js";
import { addHashes, snapshotOf } from "./snapshot.js";

export class ReadFiles implements ReadWatch {
  /** Each as it was when it was first read. */
  readonly #files: Snapshot = new Map();
  /** Those whose imports have been followed. */
  readonly #scripts = new Set<string>();
  readonly #known: Snapshot;
  readonly #outputs: FileSet;
  /** Set when the job has ended. A command after that is one that it did not wait for. */
  onLateCommand: (() => void) | undefined;

  /** `known` has hashes that may still hold. The job's `outputs` are never among what it reads. */
  constructor(known: Snapshot, outputs: FileSet) {
    [this.#known, this.#outputs] = [known, outputs];
  }

  command(argv: readonly string[], directory: string): void {
    this.onLateCommand?.();
    const fresh = scriptsRunBy({ argv, directory }).filter((path) => !this.#scripts.has(path));
    for (const path of withImports(fresh)) {
      this.#scripts.add(path);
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
