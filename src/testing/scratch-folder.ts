import type { Stats } from "node:fs";
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, isAbsolute, join, sep } from "node:path";
import { orElse } from "../base/errors.js";
import { exactName, nameFromBytes } from "../base/file-names.js";
import { refuse } from "../base/options.js";
import { removeFolder } from "../base/remove-folder.js";
import { show } from "../base/show.js";
import { isBytes, isRecord } from "../base/types.js";
import { onProcessEnd } from "../engine/owner/owner.js";
import { platform } from "../engine/platform/current.js";
import { LAW_FOLDER, LAW_PARTS } from "../run/check/confinement.js";
import type { FileEntry, Files } from "./law-options.js";

/** What is compared of a file. */
export interface TreeEntry {
  readonly kind: "file" | "executable" | "folder" | "link" | "special file";
  /** A link's is where it leads. */
  readonly content: Buffer;
}

export type Tree = ReadonlyMap<string, TreeEntry>;

export function differingPaths(one: Tree = new Map(), other: Tree = new Map()): string[] {
  const isSame = (a?: TreeEntry, b?: TreeEntry): boolean =>
    a !== undefined && a.kind === b?.kind && a.content.equals(b.content);
  return [...new Set([...one.keys(), ...other.keys()])]
    .filter((path) => !isSame(one.get(path), other.get(path)))
    .sort();
}

/** Whether a word could be taken for a path outside the folder, also after a script has split it at blanks or at "=". */
export function mayLeadOutside(word: string): boolean {
  return /(?:^-\w*|^|[\s=])(?:\/|~\w|[A-Za-z]:[\\/])|(?:^|[\s=\\/])\.\.(?:$|[\s\\/])/.test(word);
}

/** The folder in which one side of a law runs once. It is removed even if the script is ended first. */
export class ScratchFolder {
  readonly #root = realpathSync(mkdtempSync(join(tmpdir(), "pipewright-law-")));
  readonly #unhook = onProcessEnd(() => this.remove(), "last");
  /** A level down, so that even a stray ".." is still scratch. */
  readonly path = join(this.#root, LAW_PARTS.home);
  readonly tmp = join(this.#root, LAW_PARTS.tmp);
  /** npm writes a log with the time in its name to its cache, which would lie in HOME and be compared. */
  readonly variables = {
    HOME: this.path,
    [platform.homeVariable]: this.path,
    npm_config_cache: join(this.#root, "npm-cache"),
    TMPDIR: this.tmp,
    TEMP: this.tmp,
    TMP: this.tmp,
    [LAW_FOLDER]: this.#root,
  };

  /** The first command that a built-in of the side's own has refused. */
  get refusal(): string | undefined {
    return orElse(undefined, () => readFileSync(join(this.#root, LAW_PARTS.refusals), "utf8").split("\n")[0]);
  }

  /** `packages` is a node_modules folder that modules in here are to find. */
  fill(files: Files, packages?: string): void {
    if (!isRecord(files)) refuse("A law's files", files, "a record from path to content");
    for (const folder of [this.path, this.tmp]) mkdirSync(folder);
    if (packages) symlinkSync(packages, join(this.#root, "node_modules"), "junction");
    const isLink = ([, entry]: [string, FileEntry]): number => Number(isRecord(entry) && "link" in entry);
    // Links come last, so that nothing is written through one.
    for (const [name, entry] of Object.entries(files).sort((a, b) => isLink(a) - isLink(b))) this.#add(name, entry);
  }

  #add(name: string, entry: FileEntry): void {
    const path = join(this.path, name);
    if (name === "" || isAbsolute(name) || name.split(/[\\/]/).includes(".."))
      refuse("A law's files", name, "a path inside the folder");
    mkdirSync(name.endsWith("/") ? path : dirname(path), { recursive: true });
    if (name.endsWith("/")) return;
    if (typeof entry === "string" || isBytes(entry)) writeFileSync(path, entry);
    else if ("link" in entry) {
      // Past a name that may be another link, ".." could lead anywhere.
      const isPlain =
        !isAbsolute(entry.link) &&
        !entry.link
          .replace(/^(?:\.\.(?:\/|$))*/, "")
          .split(/[\\/]/)
          .includes("..");
      const reached = join(realpathSync(dirname(path)), entry.link, sep);
      if (!isPlain || !reached.startsWith(this.path + sep))
        refuse(`A law's link ${show(name)}`, entry.link, "a path inside the folder");
      symlinkSync(entry.link, path);
    } else {
      writeFileSync(path, entry.content);
      chmodSync(path, entry.mode);
    }
  }

  /** The two sides have different folders, which must not make their output differ. */
  anonymise(bytes: Buffer): Buffer {
    const name = basename(this.#root);
    return bytes.includes(name)
      ? Buffer.from(bytes.toString("latin1").replaceAll(name, "pipewright-law-XXXXXX"), "latin1")
      : bytes;
  }

  read(isIgnored: (name: string) => boolean, neutral: (bytes: Buffer) => Buffer): Tree {
    const tree = new Map<string, TreeEntry>();
    this.#walk("", (name, path, stats) => {
      if (name && isIgnored(name)) return;
      const kind = stats.isFile()
        ? stats.mode & 0o100
          ? "executable"
          : "file"
        : stats.isDirectory()
          ? "folder"
          : stats.isSymbolicLink()
            ? "link"
            : "special file";
      const content = stats.isFile()
        ? readFileSync(path)
        : kind === "link"
          ? readlinkSync(path, "buffer")
          : Buffer.alloc(0);
      tree.set(nameFromBytes(neutral(Buffer.from(exactName(name || ".")))), { kind, content: neutral(content) });
    });
    return tree;
  }

  /** Visits each file, and first makes it readable, since a script may have locked its owner out. */
  #walk(name: string, visit: (name: string, path: string | Buffer, stats: Stats) => void): void {
    const path = exactName(join(this.path, name));
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (!stats) return;
    const needed = stats.isDirectory() ? 0o700 : stats.isFile() ? 0o400 : 0;
    if ((stats.mode & needed) !== needed) chmodSync(path, stats.mode | needed);
    visit(name, path, stats);
    for (const inner of stats.isDirectory() ? readdirSync(path, "buffer").sort(Buffer.compare) : [])
      this.#walk((name && `${name}/`) + nameFromBytes(inner), visit);
  }

  remove(): void {
    this.#unhook();
    removeFolder(this.#root);
  }
}
