// The files of a git repository, by their names from its root.

import type { Stats } from "node:fs";
import { lstatSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { orElse } from "../base/errors.js";
import { statOf } from "../base/paths.js";
import { cmd } from "../builder/commands.js";
import type { Pipeline } from "../builder/pipeline.js";

export interface Line {
  readonly file: string;
  readonly line: number;
  readonly text: string;
}

const git = (folder: string, ...args: (string | readonly string[])[]): Pipeline =>
  cmd("git", "--literal-pathspecs", ...args)
    .cwd(folder)
    .encoding("utf-8", { lossy: true });

const fieldsOf = (pipeline: Pipeline): Promise<string[]> => pipeline.lines({ separator: "\0" }).toArray();

export class Repository {
  readonly root: string;
  /** The folder that is to be migrated, with a slash at its end. It is empty for the root. */
  readonly scope: string;
  /** The plain files that git tracks or would add. */
  readonly files: readonly string[];
  /** Where each of its symbolic links leads. */
  readonly links = new Map<string, string>();

  private constructor(root: string, scope: string, names: readonly string[]) {
    [this.root, this.scope] = [root, scope];
    const kindOf = (name: string): Stats | undefined => orElse(undefined, () => lstatSync(this.at(name)));
    this.files = names.filter((name) => kindOf(name)?.isFile());
    for (const name of names.filter((each) => kindOf(each)?.isSymbolicLink()))
      this.links.set(name, this.nameOf(orElse(root, () => realpathSync(this.at(name)))));
  }

  static async open(folder: string): Promise<Repository> {
    if (!statOf(folder)?.isDirectory())
      throw new Error(`${folder} is not a folder. For one script, use "pipewright translate".`);
    const top = await git(folder, "rev-parse", "--show-toplevel").nothrow();
    if (!top.ok)
      throw new Error(
        `git cannot list the files of ${folder}: ${top.stderr.trim().split("\n", 1)[0]}. Run "git init" if it is no repository.`,
      );
    const root = realpathSync(top.stdout.replace(/\r?\n$/, ""));
    const names = new Set(await fieldsOf(git(root, "ls-files", "-z", "--cached", "--others", "--exclude-standard")));
    const scope = relative(root, realpathSync(folder)).replaceAll(sep, "/");
    return new Repository(root, scope && `${scope}/`, [...names].sort());
  }

  at(name: string): string {
    return join(this.root, name);
  }

  nameOf(path: string): string {
    return relative(this.root, path).replaceAll(sep, "/");
  }

  /** A file's exact text, if it is there and is UTF-8. */
  read(name: string): string | undefined {
    return orElse(undefined, () =>
      new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(readFileSync(this.at(name))),
    );
  }

  /** The lines that hold any of these texts, also in the hooks that only this clone has. */
  async search(texts: readonly string[]): Promise<Line[]> {
    if (texts.length === 0) return [];
    const flags = ["-z", "-n", "-I", "-F", "--untracked", "--no-color", "--no-column", "--full-name", "-f", "-"];
    const lines = await git(this.root, "grep", flags).input(texts.join("\n")).accept(0, 1).lines().toArray();
    const tracked = lines.map((each) => {
      const [file = "", line, text = ""] = each.split("\0");
      return { file, line: Number(line), text };
    });
    const inHooks = orElse([], () => readdirSync(this.at(".git/hooks")))
      .filter((name) => !name.endsWith(".sample"))
      .map((name) => `.git/hooks/${name}`)
      .flatMap((file) => (this.read(file) ?? "").split("\n").map((text, index) => ({ file, line: index + 1, text })));
    return [...tracked, ...inHooks.filter(({ text }) => texts.some((each) => text.includes(each)))];
  }

  /** Those of some files that .gitattributes calls vendored or generated. */
  async markedAsForeign(names: readonly string[]): Promise<Set<string>> {
    const asking = git(this.root, "check-attr", "-z", "--stdin", "linguist-vendored", "linguist-generated");
    const fields = await fieldsOf(asking.input(names.map((name) => `${name}\0`).join("")));
    return new Set(fields.filter((_, index) => index % 3 === 0 && /^(?:set|true)$/.test(fields[index + 2] ?? "")));
  }

  /** Those of some files that differ from the last commit. */
  async uncommitted(names: readonly string[]): Promise<string[]> {
    if (names.length === 0) return [];
    const entries = await fieldsOf(git(this.root, "status", "-z", "--porcelain", "--no-renames", "-uall", "--", names));
    return entries.map((entry) => entry.slice("XY ".length));
  }
}
