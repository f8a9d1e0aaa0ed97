import { lazy } from "../../base/lazy.js";
import { now } from "../../base/timer.js";
import { platform } from "../platform/current.js";
import type { ProcessEntry, ProcessTable } from "./table.js";

function add<Key>(index: Map<Key, ProcessEntry[]>, key: Key, entry: ProcessEntry): void {
  if (!index.get(key)?.push(entry)) index.set(key, [entry]);
}

/** The system's processes at one moment, indexed so that any number of trees can be found in it cheaply. */
export class ProcessSnapshot {
  readonly takenAt = now();
  readonly table: ProcessTable;
  readonly #byPid = new Map<number, ProcessEntry>();
  readonly #byParent = new Map<number, ProcessEntry[]>();
  readonly #byGroup = new Map<number, ProcessEntry[]>();
  readonly #byPipe = new Map<string, ProcessEntry[]>();
  /** Possible orphans whose descriptors have not been read, youngest last. */
  #unread: ProcessEntry[] | undefined;

  constructor(table: ProcessTable, entries: readonly ProcessEntry[]) {
    this.table = table;
    for (const entry of entries) {
      this.#byPid.set(entry.pid, entry);
      add(this.#byParent, entry.parent, entry);
      add(this.#byGroup, entry.group, entry);
    }
  }

  /** `undefined` where the process table cannot be read. */
  static take(): ProcessSnapshot | undefined {
    const table = platform.processTable();
    const entries = table?.list();
    return table && entries && new ProcessSnapshot(table, entries);
  }

  get(pid: number | undefined): ProcessEntry | undefined {
    return this.#byPid.get(pid ?? -1);
  }

  /** A child that has not been reaped is there even if the table hides it, as `hidepid` does for some programs. */
  getChild(pid: number): ProcessEntry {
    const entry = this.#byPid.get(pid) ?? {
      pid,
      parent: process.pid,
      group: 0,
      started: "hidden",
      bornBy: 0,
      state: "waiting",
    };
    this.#byPid.set(pid, entry);
    return entry;
  }

  childrenOf(pid: number): readonly ProcessEntry[] {
    return this.#byParent.get(pid) ?? [];
  }

  inGroup(group: number): readonly ProcessEntry[] {
    return this.#byGroup.get(group) ?? [];
  }

  /** The processes and all their descendants, except this process and its own. */
  withDescendants(roots: Iterable<ProcessEntry>): Set<ProcessEntry> {
    const found = new Set(roots);
    // A Set's iterator also visits what is added on the way.
    for (const entry of found) {
      if (entry.pid === process.pid) found.delete(entry);
      else for (const child of this.childrenOf(entry.pid)) found.add(child);
    }
    return found;
  }

  /** The masters of ssh connections that several clients share. */
  readonly sshMasters: () => readonly ProcessEntry[] = lazy(() =>
    [...this.#byPid.values()].filter(({ pid, name }) => name === "ssh" && this.table.isSshMaster(pid)),
  );

  /** Processes outside the parent's own family that hold a side of a pipe, and began after `since`. */
  orphansHolding(key: string, since: number): ProcessEntry[] {
    if (!this.#unread) {
      // As pid 1 the parent adopts orphans, so descent from it proves nothing.
      const family = this.withDescendants(process.pid === 1 ? [] : this.childrenOf(process.pid));
      const strangers = [...this.#byPid.values()].filter((entry) => !family.has(entry) && entry.pid !== process.pid);
      this.#unread = strangers.sort((a, b) => a.bornBy - b.bornBy);
    }
    const isRecent = (entry: ProcessEntry | undefined): boolean => entry !== undefined && entry.bornBy >= since;
    while (isRecent(this.#unread.at(-1))) {
      const entry = this.#unread.pop() as ProcessEntry;
      // Each ssh client hands its pipes to the master that it shares with others. That does not make the master its own.
      if (this.sshMasters().includes(entry)) continue;
      for (const held of this.table.pipesOf(entry.pid)) add(this.#byPipe, held, entry);
    }
    return this.#byPipe.get(key)?.filter(isRecent) ?? [];
  }
}
