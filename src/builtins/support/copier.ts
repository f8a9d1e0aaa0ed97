import type { BigIntStats } from "node:fs";
import {
  chmodSync,
  chownSync,
  closeSync,
  constants,
  fstatSync,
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
import { child, entriesOf, identityOf, isSameFile, lookUp, makeLink, persist } from "./files.js";
import type { Io } from "./io.js";
import type { Overwriting } from "./targets.js";
import { clashOf, isSameEntry, liesWithin, mayOverwrite } from "./targets.js";
import { quoted } from "./text.js";

export interface CopyRules extends Overwriting {
  readonly recursive: boolean;
  /** Which links among the sources are followed. */
  readonly follow: "all" | "operands" | "none";
  /** Keep modes, owners and times. */
  readonly preserve: boolean;
  readonly keepsHardLinks: boolean;
  /** Remove a target that cannot be opened. */
  readonly force: boolean;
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
        const to = place === "fresh" ? undefined : lookUp(io, target, from.isFile());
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
      const isPlain = !to && !this.#rules.preserve && !this.#rules.keepsHardLinks && !this.#rules.verbose;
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
    if (this.#rules.preserve) this.#preserve(target, from);
    else if (!to && (mode & 0o700) !== 0o700) chmodSync(io.path(target), Number(made.mode) & (mode | 0o7077) & 0o7777);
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
    const first = isShared ? this.#firstCopies.get(identityOf(from)) : undefined;
    if (!from.isFile() && !from.isSymbolicLink())
      return io.fail(`cannot create special file ${quoted(target)}: only the real program can`);
    if (to && (first || from.isSymbolicLink())) await persist(io, target, () => unlinkSync(io.path(target)));
    if (first) return linkSync(io.path(first), io.path(target));
    if (from.isFile()) await this.#copyContent(source, from, target, to !== undefined);
    else makeLink(io, nameFromBytes(readlinkSync(io.path(source), "buffer")), target, source);
    if (isShared) this.#firstCopies.set(identityOf(from), target);
    if (this.#rules.preserve) this.#preserve(target, from);
  }

  async #copyContent(source: string, from: BigIntStats, target: string, exists: boolean): Promise<void> {
    const io = this.#io;
    const input = openSync(io.path(source), "r");
    let output: number | undefined;
    try {
      if (exists) output = await this.#openExisting(target);
      output ??= openSync(io.path(target), "wx", Number(from.mode) & 0o777);
      // The buffer is shared by all copies, so nothing is awaited between a read and its write.
      for (let count = readSync(input, buffer()); count > 0; count = readSync(input, buffer())) {
        for (let done = 0; done < count; ) done += writeSync(output, buffer(), done, count - done);
        const pause = io.pause();
        if (pause) await pause;
      }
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
    const path = this.#io.path(target);
    const seconds = (nanoseconds: bigint): Date | number =>
      nanoseconds < 0n ? new Date(Number(nanoseconds / 1_000_000n)) : Number(nanoseconds / 1000n) / 1e6 + 5e-7;
    const isLink = from.isSymbolicLink();
    (isLink ? lutimesSync : utimesSync)(path, seconds(from.atimeNs), seconds(from.mtimeNs));
    // Only root may give a file away. A copy that keeps its maker as owner must not run with that user's rights.
    const isOwned = orElse(
      false,
      () => (isLink ? lchownSync : chownSync)(path, Number(from.uid), Number(from.gid)) === undefined,
    );
    if (!isLink) chmodSync(path, Number(from.mode) & (isOwned ? 0o7777 : 0o1777));
  }
}
