// A folder that stands first in PATH, with a small program in the way of each that may not simply run.
import { linkSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { removeFolder } from "../../base/remove-folder.js";
import { onProcessEnd } from "../../engine/owner/owner.js";
import { platform } from "../../engine/platform/current.js";
import { checkRunsPrograms } from "./channel.js";

/** The runs of one law share it, so each small program only hands over to the `handler` that its PATH has. */
export class Shadows {
  /** Only its owner can enter it. It is removed even if the script is ended first. */
  readonly root = realpathSync(mkdtempSync(join(tmpdir(), "pipewright-guard-")));
  readonly folder = join(this.root, "bin");
  readonly handler = basename(this.root);
  readonly #unhook = onProcessEnd(() => this.remove(), "last");
  readonly #covered = new Set<string>();
  /** The text of the small programs, by the ending of their names. */
  readonly #texts: Readonly<Record<string, string>> = {
    "": `#!/bin/sh\n. ${this.handler}\n`,
    ...(platform.hasCommandLines && { ".cmd": `@${this.handler}.cmd "%~n0" %*\r\n` }),
  };

  constructor() {
    mkdirSync(this.folder);
    for (const [ending, text] of Object.entries(this.#texts))
      writeFileSync(join(this.root, `shadow${ending}`), text, { mode: 0o700 });
  }

  /** Stands in the way of the programs in the folders of a PATH, but for those that `alwaysRun`. */
  cover(searchPath: string, directory: string, alwaysRuns: (name: string) => boolean): void {
    if (this.#covered.size === 0) checkRunsPrograms(join(this.root, "shadow"));
    for (const folder of platform.searchFolders(searchPath).map((each) => resolve(directory, each))) {
      if (this.#covered.has(folder)) continue;
      this.#covered.add(folder);
      for (const entry of orElse([], () => readdirSync(folder, { withFileTypes: true }))) {
        const name = entry.isDirectory() ? undefined : programName(entry.name);
        if (name && !name.startsWith("pipewright-guard-") && !alwaysRuns(name)) this.#add(name);
      }
    }
  }

  #add(name: string): void {
    for (const [ending, text] of Object.entries(this.#texts)) {
      const path = join(this.folder, name + ending);
      try {
        // A link takes a small part of the time, and there may be thousands.
        linkSync(join(this.root, `shadow${ending}`), path);
      } catch (error) {
        if (codeOf(error) !== "EEXIST") writeFileSync(path, text, { mode: 0o700 });
      }
    }
  }

  remove(): void {
    this.#unhook();
    removeFolder(this.root);
  }
}

function programName(file: string): string | undefined {
  return platform.hasCommandLines ? /^(.+)\.(?:exe|cmd|bat|com)$/i.exec(file)?.[1]?.toLowerCase() : file;
}

/** Makes the folder when it is first needed. */
export class LazyShadows {
  #made: Shadows | undefined;

  get(): Shadows {
    this.#made ??= new Shadows();
    return this.#made;
  }

  remove(): void {
    this.#made?.remove();
  }
}
