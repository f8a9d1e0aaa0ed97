// The names that differ between two runs of one script by chance: its folders, and what mktemp gave.

import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { orElse } from "../base/errors.js";
import { escapeRegExp } from "../base/text.js";
import { cmd } from "../builder/commands.js";
import type { FakeEntry } from "./fake.js";
import { outsideSandboxes } from "./sandbox.js";

export class TemporaryNames {
  readonly #home: string;
  readonly #tmp: string;
  /** What mktemp gave outside the side's own TMPDIR: whole paths, or in its folder the last names. */
  readonly #given: string[] = [];
  /** Each name that has been met, with its number. */
  readonly #numbers = new Map<string, number>();
  /** Where the side's stand-ins are, which `command -v` and PATH show. */
  fakesFolders: readonly string[] = [];
  /** All that mktemp gave, by its real path. */
  readonly made: string[] = [];

  constructor(home: string, tmp: string) {
    [this.#home, this.#tmp] = [home, tmp];
  }

  /** Runs the real mktemp, or the built-in one, and notes its answer. */
  readonly spy: FakeEntry = {
    program: "mktemp",
    subcommand: [],
    fake: async ({ args, cwd, env }) => {
      const real = cmd("mktemp", args).cwd(cwd).cleanEnv().env(env).builtins("prefer").nothrow();
      const { stdout, stages, exitCode } = await outsideSandboxes(() => real.run());
      const path = stdout.trimEnd();
      if (exitCode === 0 && path)
        orElse(0, () => this.made.push(join(realpathSync(dirname(resolve(cwd, path))), basename(path))));
      const isOutside = /^(?:\/|[A-Z]:)/i.test(path) && !path.startsWith(this.#home);
      if (path.startsWith(this.#tmp)) this.#unmet.add(path);
      else if (path) this.#given.push(isOutside ? path : basename(path));
      return { stdout, stderr: stages[0].stderr, code: exitCode };
    },
  };

  readonly #unmet = new Set<string>();

  /** A quick look, since most files of a project hold none. All folders of a law have the library's name in theirs. */
  mayBeIn(bytes: Buffer): boolean {
    return ["pipewright-", ...this.#given].some((name) => bytes.includes(name));
  }

  /** Names are numbered in the order in which they are first met here, so that two sides can be compared. */
  neutral(text: string): string {
    const inTmp = `${escapeRegExp(this.#tmp)}[\\\\/]+[^\\\\/\\s"':]+`;
    const names = new RegExp([inTmp, ...this.#given.map(escapeRegExp)].join("|"), "g");
    const numbered = text.replace(names, (name) => {
      const key = name.replace(/[\\/]+/g, sep);
      if (!this.#numbers.has(key)) this.#numbers.set(key, this.#numbers.size + 1);
      return `<temporary ${this.#numbers.get(key)}>`;
    });
    return this.fakesFolders
      .reduce((rest, folder) => rest.replaceAll(folder, "<fakes>"), numbered)
      .replaceAll(this.#home, "~")
      .replaceAll(this.#tmp, "$TMPDIR")
      .replaceAll(dirname(this.#home), `~${sep}..`);
  }

  /** The temporary paths that the script has shown or been given. Tools leave caches there too, which do not count. */
  get paths(): string[] {
    return [...new Set([...this.#numbers.keys(), ...this.#unmet, ...this.#given])].filter((name) => name.includes(sep));
  }
}
