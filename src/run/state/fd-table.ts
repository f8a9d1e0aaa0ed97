import { ignore } from "../../base/promise.js";
import { type FileDescriptor, NULL_DEVICE } from "../../engine/file-descriptor.js";
import type { Scope } from "./scope.js";
import type { Stage } from "./stage.js";

/** What a descriptor number leads to. A stage opens it to get a real descriptor. */
export interface FdEntry {
  /** It is a terminal. */
  readonly isInteractive?: boolean;
  retain(): void;
  release(): void;
  /** The caller owns one hold on the end. */
  open(stage: Stage, scope: Scope): FileDescriptor;
  /** Whether a broken pipe here means only that a reader has finished. */
  readerCanLeave(): boolean;
}

const never = (): boolean => false;

/** One descriptor for all stages. It is opened when first needed, and released when the last table drops it. */
export class SharedEntry implements FdEntry {
  readonly readerCanLeave: () => boolean;
  readonly #make: () => FileDescriptor;
  readonly #unused: () => void;
  #end: FileDescriptor | undefined;
  #holders = 0;

  constructor(make: () => FileDescriptor, readerCanLeave = never, unused = ignore) {
    this.#make = make;
    this.readerCanLeave = readerCanLeave;
    this.#unused = unused;
  }

  /** Takes over an end that is already open. */
  static of(end: FileDescriptor, readerCanLeave = never): SharedEntry {
    return new SharedEntry(
      () => end,
      readerCanLeave,
      () => end.release(),
    );
  }

  retain(): void {
    this.#holders++;
  }

  release(): void {
    if (--this.#holders > 0) return;
    if (this.#end) this.#end.release();
    else this.#unused();
  }

  open(): FileDescriptor {
    this.#end ??= this.#make();
    return this.#end.retain();
  }
}

/** An end of its own for each stage. */
export function perStageEntry(open: FdEntry["open"], readerCanLeave = never): FdEntry {
  return { retain: ignore, release: ignore, open, readerCanLeave };
}

export const NULL_ENTRY: FdEntry = perStageEntry(() => NULL_DEVICE.retain());

/** Not a descriptor: where stdout would go at this place in the task if nothing redirected it. */
export const NATURAL_STDOUT = -1;

/**
 * The descriptors that a task runs with. Whoever is given a table releases it as soon as its
 * processes have their own copies: readers see EOF, and writers SIGPIPE, only when the parent has let go.
 */
export class FdTable {
  readonly #entries = new Map<number, FdEntry>();

  get(fd: number): FdEntry | undefined {
    return this.#entries.get(fd);
  }

  set(fd: number, entry: FdEntry): this {
    entry.retain();
    this.#entries.get(fd)?.release();
    this.#entries.set(fd, entry);
    return this;
  }

  /** Sets stdout, and makes it what `"capture"` returns to. */
  setStdout(entry: FdEntry): this {
    return this.set(1, entry).set(NATURAL_STDOUT, entry);
  }

  /** Puts `entry` wherever `old` is. */
  replace(old: FdEntry, entry: FdEntry): void {
    for (const [fd, current] of this.#entries) if (current === old) this.set(fd, entry);
  }

  has(entry: FdEntry): boolean {
    return [...this.#entries.values()].includes(entry);
  }

  copy(): FdTable {
    const copy = new FdTable();
    for (const [fd, entry] of this.#entries) copy.set(fd, entry);
    return copy;
  }

  release(): void {
    for (const entry of this.#entries.values()) entry.release();
    this.#entries.clear();
  }

  /** Opens a stage's descriptors and releases the table. Numbers that share an entry get the same descriptor. */
  open(stage: Stage, scope: Scope, wanted: (fd: number) => boolean): Map<number, FileDescriptor> {
    const ends = new Map<number, FileDescriptor>();
    const opened = new Map<FdEntry, FileDescriptor>();
    try {
      for (const [fd, entry] of this.#entries) {
        if (fd < 0 || !wanted(fd)) continue;
        const end = opened.get(entry)?.retain() ?? entry.open(stage, scope);
        opened.set(entry, end);
        ends.set(fd, end);
      }
      return ends;
    } catch (error) {
      for (const end of ends.values()) end.release();
      throw error;
    } finally {
      this.release();
    }
  }

  /** Gives a check, good after the table is released, of whether any output leads to a reader that may leave. */
  readersCanLeave(): () => boolean {
    const outputs: FdEntry[] = [];
    for (const [fd, entry] of this.#entries) if (fd > 0) outputs.push(entry);
    return () => outputs.some((entry) => entry.readerCanLeave());
  }
}
