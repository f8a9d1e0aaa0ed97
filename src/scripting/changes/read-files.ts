// The files that a job's runs turn out to read: their stdin, the scripts that they run, the files that they name, and
// what those import.
import { resolve } from "node:path";
import { isFile } from "../../base/find-file.js";
import { filesOf } from "../../run/check/inner-commands.js";
import type { ReadWatch } from "../../run/state/caller-context.js";
import { withImports } from "./definition.js";
import type { FileSet } from "./file-set.js";
import type { Snapshot } from "./snapshot.js";
import { addHashes, isUntouched, snapshotOf, stateOf } from "./snapshot.js";

export class ReadFiles implements ReadWatch {
  /** Each as it was when it was first read. */
  readonly #files: Snapshot = new Map();
  /** Those whose imports have been followed. */
  readonly #scripts = new Set<string>();
  /** Those that a command has only named, and may as well write. */
  readonly #named = new Set<string>();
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
    const fresh = scripts.filter((path) => !this.#scripts.has(path));
    for (const path of withImports(fresh)) {
      this.#scripts.add(path);
      this.file(path);
    }
    const isNew = (path: string): boolean => this.#isNew(path);
    for (const path of withImports(named.filter(isNew)).filter(isNew)) {
      this.#named.add(path);
      this.#note(path);
    }
  }

  file(name: string): void {
    const path = resolve(name);
    this.#named.delete(path);
    if (this.#isNew(path)) this.#note(path);
  }

  #isNew(path: string): boolean {
    return !this.#files.has(path) && !this.#outputs.concerns(path);
  }

  #note(path: string): void {
    const own = snapshotOf([path]);
    addHashes(own, this.#known, "");
    for (const state of own.values()) this.#files.set(path, state);
  }

  /** One that is gone by the job's end was only temporary. One that was only named, and has changed, is one that it writes. */
  get lasting(): Snapshot {
    const isWritten = (path: string): boolean =>
      this.#named.has(path) && !isUntouched(this.#files.get(path), stateOf(path), path);
    return new Map([...this.#files].filter(([path]) => isFile(path) && !isWritten(path)));
  }
}
