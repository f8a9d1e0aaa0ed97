import type { BigIntStats } from "node:fs";
import {
  chmodSync,
  chownSync,
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  lchownSync,
  linkSync,
  lstatSync,
  lutimesSync,
  mkdirSync,
  openSync,
  readlinkSync,
  readSync,
  statSync,
  unlinkSync,
  utimesSync,
  writeSync,
} from "node:fs";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { nameFromBytes } from "../../base/file-names.js";
import { lazy } from "../../base/lazy.js";
import { KiB } from "../../base/units.js";
import { platform } from "../../engine/platform/current.js";
import { child, entriesOf, fileTime, identityOf, isSameFile, lookUp, makeLink, persist } from "./files.js";
import type { Io } from "./io.js";
import { realPath } from "./real-path.js";
import type { Overwriting } from "./targets.js";
import { clashOf, isSameEntry, liesWithin, mayOverwrite } from "./targets.js";
import { quoted } from "./text.js";

export const ATTRIBUTES = ["mode", "ownership", "timestamps"] as const;

export type Attribute = (typeof ATTRIBUTES)[number];

export interface CopyRules extends Overwriting {
  readonly recursive: boolean;
  /** Which links among the sources are followed. */
  readonly follow: "all" | "operands" | "none";
  readonly preserve: ReadonlySet<Attribute>;
  readonly keepsHardLinks: boolean;
  /** Remove a target that cannot be opened. */
  readonly force: boolean;
  /** Remove a target before it is written. */
  readonly removes?: boolean;
  /** Make hard links in place of copies. */
  readonly links?: boolean;
  readonly verbose: boolean;
}

const { O_WRONLY, O_TRUNC } = constants;
const buffer = lazy(() => Buffer.allocUnsafeSlow(512 * KiB));

/** Copies files and folders, for `cp` and for a `mv` across devices. What goes wrong is complained of. */
export class Copier {
  readonly #io: Io;
  readonly #rules: CopyRules;
  /** The folders that are being read or written, by identity. To meet one as a source would be to go round for ever. */
  readonly #open = new Set<string>();
  /** The first copy of each file that has several links. */
  readonly #firstCopies = new Map<string, string>();

  constructor(io: Io, rules: CopyRules) {
    this.#io = io;
    this.#rules = rules;
  }

  /** `place` is "fresh" inside a folder that has just been made, where no target can exist. */
  async copy(source: string, target: string, place: "operand" | "inner" | "fresh"): Promise<void> {
    const io = this.#io;
    await io.attempt(
      () => `cannot copy ${quoted(source)} to ${quoted(target)}`,
      async () => {
        const follows = this.#rules.follow === "all" || (this.#rules.follow === "operands" && place === "operand");
        const from = (follows ? statSync : lstatSync)(io.path(source), { bigint: true });
        if (from.isDirectory() && !this.#rules.recursive)
          return io.fail(`-r not specified; omitting directory ${quoted(source)}`);
        const to = place === "fresh" ? undefined : lookUp(io, target, from.isFile() && !this.#rules.removes);
        if (this.#rules.links && !from.isDirectory() && isSameFile(from, to)) return;
        if (to && this.#rules.policy === "keep" && !from.isDirectory()) return;
        const problem = this.#problemOf(source, from, target, to, place);
        if (problem) return io.fail(problem);
        if (to && !from.isDirectory() && !(await mayOverwrite(io, this.#rules, target, from, to))) return;
        if (this.#rules.verbose && !to?.isDirectory()) await io.write(`${quoted(source)} -> ${quoted(target)}\n`);
        await (from.isDirectory()
          ? this.#copyFolder(source, from, target, to)
          : this.#copyOther(source, from, target, to));
      },
    );
  }

  /** Says that a copy has been given another name. */
  renamed(from: string, to: string): void {
    for (const [identity, name] of this.#firstCopies)
      if (name === from || name.startsWith(`${from}/`)) this.#firstCopies.set(identity, to + name.slice(from.length));
  }

  #problemOf(
    source: string,
    from: BigIntStats,
    target: string,
    to: BigIntStats | undefined,
    place: string,
  ): string | undefined {
    const io = this.#io;
    if (
      from.isDirectory() &&
      (this.#open.has(identityOf(from)) || (place === "operand" && liesWithin(io, target, from)))
    )
      return `cannot copy a directory, ${quoted(source)}, into itself, ${quoted(target)}`;
    if (!to)
      return place !== "fresh" && lookUp(io, target, false)
        ? `not writing through dangling symlink ${quoted(target)}`
        : undefined;
    const isSame = !from.isSymbolicLink()
      ? isSameFile(from, to)
      : isSameEntry(io, source, target) ||
        isSameFile(
          orElse(undefined, () => lookUp(io, source, true)),
          to,
        );
    return isSame ? `${quoted(source)} and ${quoted(target)} are the same file` : clashOf(source, from, target, to);
  }

  async #copyFolder(source: string, from: BigIntStats, target: string, to: BigIntStats | undefined): Promise<void> {
    const io = this.#io;
    const mode = Number(from.mode) & 0o1777;
    // It has to be writable until it is filled.
    if (!to) mkdirSync(io.path(target), mode | 0o700);
    const made = to ?? (lookUp(io, target, true) as BigIntStats);
    const identities = [from, made].filter(({ ino }) => ino > 0n).map(identityOf);
    for (const identity of identities) this.#open.add(identity);
    try {
      const isPlain =
        !to &&
        this.#rules.preserve.size === 0 &&
        !this.#rules.links &&
        !this.#rules.keepsHardLinks &&
        !this.#rules.verbose;
      for (const { name, isFile } of await entriesOf(io, source)) {
        const [inner, copy] = [child(source, name), child(target, name)];
        const wait =
          isPlain && isFile && this.#copyAtOnce(inner, copy)
            ? io.pause()
            : this.copy(inner, copy, to ? "inner" : "fresh");
        if (wait) await wait;
      }
    } finally {
      for (const identity of identities) this.#open.delete(identity);
    }
    if (!to && (mode & 0o700) !== 0o700) chmodSync(io.path(target), Number(made.mode) & (mode | 0o7077) & 0o7777);
    this.#preserve(target, from);
  }

  /** The quick way for a small file into a new folder. If it says no, the usual way finds out why. */
  #copyAtOnce(source: string, target: string): boolean {
    let [input, output] = [] as (number | undefined)[];
    try {
      input = openSync(this.#io.path(source), "r");
      const { mode, size } = fstatSync(input);
      if (size >= buffer().length || readSync(input, buffer()) !== size) return false;
      output = openSync(this.#io.path(target), "wx", mode & 0o777);
      for (let done = 0; done < size; ) done += writeSync(output, buffer(), done, size - done);
      return true;
    } catch (error) {
      if (output !== undefined) throw error;
      return false;
    } finally {
      if (input !== undefined) closeSync(input);
      if (output !== undefined) closeSync(output);
    }
  }

  async #copyOther(source: string, from: BigIntStats, target: string, to: BigIntStats | undefined): Promise<void> {
    const io = this.#io;
    const isShared = this.#rules.keepsHardLinks && from.nlink > 1n;
    // After `mv` has removed its other names, the last has only one link.
    const first = this.#firstCopies.get(identityOf(from));
    if (!from.isFile() && !from.isSymbolicLink())
      return io.fail(`cannot create special file ${quoted(target)}: only the real program can`);
    const { links, removes, force } = this.#rules;
    const isReplaced = to && (removes || (links ? force : first || from.isSymbolicLink()));
    if (isReplaced) await persist(io, target, () => unlinkSync(io.path(target)));
    if (links) return linkSync(io.path(from.isFile() ? realPath(io, source, "all") : source), io.path(target));
    if (first) return linkSync(io.path(first), io.path(target));
    // To open a FIFO would block the thread until somebody reads it.
    if (to?.isFIFO() && !isReplaced) await copyStream(io, source, target);
    else if (from.isFile()) await this.#copyContent(source, from, target, to !== undefined && !isReplaced);
    else makeLink(io, nameFromBytes(readlinkSync(io.path(source), "buffer")), target, source);
    if (isShared) this.#firstCopies.set(identityOf(from), target);
    this.#preserve(target, from);
  }

  async #copyContent(source: string, from: BigIntStats, target: string, exists: boolean): Promise<void> {
    const io = this.#io;
    const input = openSync(io.path(source), "r");
    let output: number | undefined;
    try {
      if (exists) output = await this.#openExisting(target);
      output ??= openSync(io.path(target), "wx", Number(from.mode) & 0o777);
      // A file with fewer blocks than bytes has holes, which are kept by not writing zeros.
      const isSparse = from.blocks * 512n < from.size && from.size > 64n * 1024n && fstatSync(output).isFile();
      let position = 0;
      // The buffer is shared by all copies, so nothing is awaited between a read and its write.
      for (let count = readSync(input, buffer()); count > 0; count = readSync(input, buffer())) {
        if (isSparse) writeUnlessZeros(output, buffer().subarray(0, count), position);
        else for (let done = 0; done < count; ) done += writeSync(output, buffer(), done, count - done);
        position += count;
        const pause = io.pause();
        if (pause) await pause;
      }
      if (isSparse) ftruncateSync(output, position);
    } finally {
      closeSync(input);
      if (output !== undefined) closeSync(output);
    }
  }

  /** Gives `undefined` if it had to be removed. */
  async #openExisting(target: string): Promise<number | undefined> {
    const io = this.#io;
    let fd: number | undefined;
    const open = (): void => {
      fd = openSync(io.path(target), platform.truncatesByCreating ? "w" : O_WRONLY | O_TRUNC);
    };
    try {
      open();
    } catch (error) {
      if (codeOf(error) === "EBUSY") await persist(io, target, open);
      else if (this.#rules.force) await persist(io, target, () => unlinkSync(io.path(target)));
      else throw error;
    }
    return fd;
  }

  #preserve(target: string, from: BigIntStats): void {
    const [{ preserve }, path, isLink] = [this.#rules, this.#io.path(target), from.isSymbolicLink()];
    if (preserve.has("timestamps"))
      (isLink ? lutimesSync : utimesSync)(path, fileTime(from.atimeNs), fileTime(from.mtimeNs));
    const give = (owner: number): boolean =>
      orElse(false, () => (isLink ? lchownSync : chownSync)(path, owner, Number(from.gid)) === undefined);
    // Only root may give a file away, but a member may keep its group. A copy that its maker owns must not run with their rights.
    const isOwned = !preserve.has("ownership") || give(Number(from.uid));
    if (!isOwned) give(-1);
    if (!isLink && preserve.has("mode")) chmodSync(path, Number(from.mode) & (isOwned ? 0o7777 : 0o1777));
  }
}

const ZEROS = Buffer.alloc(4 * KiB);

function writeUnlessZeros(fd: number, bytes: Buffer, position: number): void {
  for (let at = 0; at < bytes.length; at += ZEROS.length) {
    const block = bytes.subarray(at, at + ZEROS.length);
    for (let done = block.equals(ZEROS) ? block.length : 0; done < block.length; )
      done += writeSync(fd, block, done, block.length - done, position + at + done);
  }
}

/** For a device, a FIFO or one of the stage's descriptors. */
export function copyStream(io: Io, source: string, target: string): Promise<void> {
  return io.eachInput([source === "-" ? "./-" : source], async (input) => {
    const output = await io.create(target, "w");
    for (let chunk = await input.read(); chunk; chunk = await input.read()) await output.write(chunk);
    output.close();
  });
}
