import type { BigIntStats } from "node:fs";
import { lstatSync, readlinkSync, statSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { needOwnTimeZone } from "./support/errors.js";
import { child, entriesOf, identityOf, isFolder, lookUp } from "./support/files.js";
import type { Builtin, Io } from "./support/io.js";
import { exactIf, ordersBytewise } from "./support/locale.js";
import type { ListedFile } from "./support/long-listing.js";
import { longColumns, totalLine } from "./support/long-listing.js";
import { Options } from "./support/options.js";
import { sortInSlices } from "./support/sliced-sort.js";
import { bytesOf, compareBytes, quoted } from "./support/text.js";

const OPTIONS = {
  all: "-a --all",
  almostAll: "-A --almost-all",
  itself: "-d --directory",
  recursive: "-R --recursive",
  reverse: "-r --reverse",
  byTime: "-t",
  bySize: "-S",
  changed: "-c",
  accessed: "-u",
  classify: "-F --classify",
  slashes: "-p",
  follow: "-L --dereference",
  followOperands: "-H",
  inodes: "-i --inode",
  hideControls: "-q",
  long: "-l",
  numeric: "-n --numeric-uid-gid",
  noOwner: "-g",
  noGroup: "-o",
  human: "-h --human-readable",
  always: "-1 -k --color=never",
};

type LsOptions = Options<keyof typeof OPTIONS>;

export const ls: Builtin = (args, env) => {
  const options = new Options(args, OPTIONS, 2);
  if (isLong(options)) needOwnTimeZone(env);
  return exactIf(ordersBytewise(env), (io) => new Listing(io, options).run());
};

const isLong = (options: LsOptions): boolean => options.last("long", "numeric", "noOwner", "noGroup") !== undefined;

const showsMoreThanNames = (options: LsOptions): boolean =>
  isLong(options) || options.last("recursive", "byTime", "bySize", "classify", "slashes", "inodes") !== undefined;

class Listing {
  readonly #io: Io;
  readonly #options: LsOptions;
  readonly #open = new Set<string>();
  #hasPrinted = false;
  #status = 0;

  constructor(io: Io, options: LsOptions) {
    this.#io = io;
    this.#options = options;
  }

  async run(): Promise<number> {
    const options = this.#options;
    const names = options.operands.length > 0 ? options.operands : ["."];
    const entersLinks = !options.has("itself") && !options.has("classify") && !isLong(options);
    const follows = (name: string): boolean =>
      options.has("follow") || options.has("followOperands") || (entersLinks && isFolder(this.#io, name));
    const items = await this.#items(
      names.map((name) => [name, name]),
      follows,
    );
    if (items.length < names.length) this.#status = 2;
    const folders = options.has("itself") ? [] : items.filter(({ stats }) => stats.isDirectory());
    const files = items.filter(({ stats }) => options.has("itself") || !stats.isDirectory());
    await this.#print(files, items);
    this.#hasPrinted = files.length > 0;
    for (const folder of folders) {
      if (!(await this.#listFolder(folder, names.length > 1 || options.has("recursive")))) this.#status = 2;
    }
    return this.#status || Math.min(this.#io.failures, 1);
  }

  #listFolder({ path, stats }: ListedFile, titled: boolean): Promise<boolean> {
    const [io, options] = [this.#io, this.#options];
    return io.attempt(
      () => `cannot open directory ${quoted(path)}`,
      async () => {
        if (this.#open.has(identityOf(stats))) {
          this.#status = 2;
          return io.fail(`${path}: not listing already-listed directory`);
        }
        const hidden = options.last("all", "almostAll");
        const found = (await entriesOf(io, path))
          .map(({ name }) => name)
          .filter((name) => hidden || !name.startsWith("."));
        const names = hidden === "all" ? [".", "..", ...found] : found;
        const items = await this.#items(
          names.map((name) => [name, child(path, name)]),
          (name) => options.has("follow") && orElse(false, () => Boolean(lookUp(io, name, true))),
        );
        if (titled) await io.write(`${this.#hasPrinted ? "\n" : ""}${this.#shown(path)}:\n`);
        this.#hasPrinted = true;
        if (isLong(options)) await io.write(totalLine(items, options.has("human")));
        await this.#print(items, items);
        this.#open.add(identityOf(stats));
        for (const item of options.has("recursive") ? items : [])
          if (item.stats.isDirectory() && !/^\.\.?$/.test(item.name)) await this.#listFolder(item, true);
        this.#open.delete(identityOf(stats));
      },
    );
  }

  async #items(
    names: readonly (readonly [string, string])[],
    follows: (path: string) => boolean,
  ): Promise<ListedFile[]> {
    const [io, options] = [this.#io, this.#options];
    const clock = options.last("changed", "accessed");
    const items: ListedFile[] = [];
    for (const [name, path] of names) {
      await io.attempt(
        () => `cannot access ${quoted(path)}`,
        async () => {
          const stats = (follows(path) ? statSync : lstatSync)(io.path(path), { bigint: true });
          // A link that leads nowhere is listed all the same.
          if (stats.isSymbolicLink() && options.has("follow") && showsMoreThanNames(options))
            await io.fail(`cannot access ${quoted(path)}: No such file or directory`);
          items.push({
            name: bytesOf(name),
            path,
            stats,
            time: stats[clock ? (`${clock[0]}timeNs` as "ctimeNs") : "mtimeNs"],
          });
        },
      );
    }
    const order = options.last("byTime", "bySize") ?? (clock && !isLong(options) ? "byTime" : undefined);
    const first = (a: ListedFile, b: ListedFile): number =>
      order === "bySize" ? Number(b.stats.size - a.stats.size) : order ? Number(b.time - a.time) : 0;
    const sorted = await sortInSlices(io, items, (a, b) => first(a, b) || compareBytes(a.name, b.name));
    return options.has("reverse") ? sorted.reverse() : sorted;
  }

  #shown(name: string, bytes = bytesOf(name)): string {
    return this.#options.has("hideControls") || this.#io.isTerminal(1) ? bytes.replace(/[^ -~]/g, "?") : bytes;
  }

  /** The columns are as wide as all of `measured` need. */
  async #print(items: readonly ListedFile[], measured: readonly ListedFile[]): Promise<void> {
    const [io, options] = [this.#io, this.#options];
    const style = {
      numeric: options.has("numeric"),
      owner: !options.has("noOwner"),
      group: !options.has("noGroup"),
      human: options.has("human"),
    };
    const details = isLong(options) ? longColumns(measured, style) : () => "";
    const inodeWidth = measured.reduce((most, { stats }) => Math.max(most, String(stats.ino).length), 0);
    const marks = options.last("classify", "slashes");
    const mark = (stats: BigIntStats | undefined): string =>
      stats && marks ? markOf(stats, marks === "classify") : "";
    const line = (item: ListedFile): string => {
      const start =
        (options.has("inodes") ? `${String(item.stats.ino).padStart(inodeWidth)} ` : "") +
        details(item) +
        this.#shown("", item.name);
      if (!isLong(options) || !item.stats.isSymbolicLink()) return `${start}${mark(item.stats)}\n`;
      const behind = marks === "classify" ? orElse(undefined, () => lookUp(io, item.path, true)) : undefined;
      return `${start} -> ${this.#shown("", readlinkSync(io.path(item.path), "latin1"))}${mark(behind)}\n`;
    };
    for (let at = 0; at < items.length; at += 256)
      await io.write(
        items
          .slice(at, at + 256)
          .map(line)
          .join(""),
      );
  }
}

function markOf(stats: BigIntStats, all: boolean): string {
  if (stats.isDirectory() || !all) return stats.isDirectory() ? "/" : "";
  if (stats.isFile()) return stats.mode & 0o111n ? "*" : "";
  return stats.isSymbolicLink() ? "@" : stats.isFIFO() ? "|" : stats.isSocket() ? "=" : "";
}
