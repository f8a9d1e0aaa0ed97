// The files that a job's runs turn out to read: their stdin, the scripts that they run, the files that they name, and
// what those import.
import { resolve } from "node:path";
import { isFile } from "../../base/find-file.js";
import { filesOf } from "../../run/check/inner-commands.js";
import type { ReadWatch } from "../../run/state/caller-context.js";
import { type AbsentFiles, absentAmong } from "./absent-files.js";
import type { FileSet } from "./file-set.js";
import { filesFor, withImports } from "./imports.js";
import type { Snapshot } from "./snapshot.js";
import { addHashes, snapshotOf } from "./snapshot.js";

const LIKE_A_FILE = /\.[a-z]\w*$/i;

export class ReadFiles implements ReadWatch {
  /** Each as it was when it was first read. */
  readonly #files: Snapshot = new Map();
  /** Those whose imports have been followed. */
  readonly #followed = new Set<string>();
  readonly #absent = new Set<string>();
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
    const { scripts, named, imports } = filesOf({ argv, directory });
    const mentioned = [...named, ...imports.flatMap((each) => filesFor(...each))];
    const files = [...scripts];
    for (const path of mentioned) {
      if (this.#outputs.concerns(path)) continue;
      if (isFile(path)) files.push(path);
      else if (LIKE_A_FILE.test(path)) this.#absent.add(path);
    }
    this.#follow(files);
  }

  file(name: string): void {
    this.#follow([resolve(name)]);
  }

  #follow(paths: readonly string[]): void {
    for (const path of withImports(paths.filter((each) => !this.#followed.has(each)))) {
      this.#followed.add(path);
      if (this.#files.has(path) || this.#outputs.concerns(path)) continue;
      const own = snapshotOf([path]);
      addHashes(own, this.#known, "");
      for (const state of own.values()) this.#files.set(path, state);
    }
  }

  /** Those that were named, and were there neither then nor now. */
  get absent(): AbsentFiles {
    return absentAmong(this.#absent);
  }

  /** One that is gone by the job's end was only temporary. */
  get lasting(): Snapshot {
    return new Map([...this.#files].filter(([path]) => isFile(path)));
  }
}
