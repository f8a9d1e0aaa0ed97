// What is known of some files at one time.
import { createHash } from "node:crypto";
import type { Stats } from "node:fs";
import { closeSync, constants, lstatSync, openSync, readlinkSync, readSync, statSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { exactName } from "../../base/file-names.js";
import { lazy } from "../../base/lazy.js";
import { within } from "../../base/paths.js";
import { MiB } from "../../base/units.js";
import { ifReachable } from "../../engine/listing.js";

/**
 * As in git's index, a hash holds for as long as the numbers beside it do. That is not so for a file that `isRecent`: it
 * could change again within the clock's tick, and show nothing. It is a list, because thousands are read as JSON.
 */
export type FileState = [
  mode: number,
  size: number,
  modified: number,
  changed: number,
  inode: number,
  link: string,
  isRecent: boolean,
  hash: string,
];

const [LINK, RECENT, HASH] = [5, 6, 7] as const;

/** By the path from the job's directory. */
export type Snapshot = Map<string, FileState>;

/** In milliseconds: more than the tick of a file system that keeps fractions of a second, and of one that does not. */
const [FINE_TICK, COARSE_TICK] = [30, 2000];

const MAY_BE_MISSING = { throwIfNoEntry: false } as const;

const kindOf = (state: FileState): number => state[0] & constants.S_IFMT;
export const isFolder = (state: FileState): boolean => kindOf(state) === constants.S_IFDIR;

/** A link counts as where it leads, and as what is there. `undefined` if there is nothing. */
export function stateOf(path: string): FileState | undefined {
  const name = exactName(path);
  const own = ifReachable(() => lstatSync(name, MAY_BE_MISSING));
  if (!own) return undefined;
  const link = own.isSymbolicLink() ? (ifReachable(() => readlinkSync(name)) ?? "") : "";
  const stats: Stats = (link && ifReachable(() => statSync(name))) || own;
  // The size and the times of a folder follow from what is in it, and those of a device or a FIFO say nothing.
  if (!stats.isFile()) return [stats.mode, 0, 0, 0, 0, link, false, "none"];
  const { mode, size, mtimeMs, ctimeMs, ino } = stats;
  const isRecent = Date.now() - ctimeMs < (ctimeMs % 1000 === 0 ? COARSE_TICK : FINE_TICK);
  return [mode, size, mtimeMs, ctimeMs, ino, link, isRecent, isRecent ? hashOfFile(path) : ""];
}

/** Those of some paths that exist, without their hashes. */
export function snapshotOf(paths: Iterable<string>): Snapshot {
  const states = [...paths].map((path) => [path, stateOf(path)] as const);
  return new Map(states.flatMap(([path, state]) => (state ? [[path, state]] : [])));
}

export const hashOf = (text: string | Uint8Array): string =>
  createHash("sha256").update(text).digest("base64url").slice(0, 22);

const buffer = lazy(() => Buffer.allocUnsafe(MiB));

function hashOfFile(path: string): string {
  // It may have been replaced by a FIFO meanwhile.
  const fd = ifReachable(() => openSync(exactName(path), constants.O_RDONLY | (constants.O_NONBLOCK ?? 0)));
  if (fd === undefined) return "unreadable";
  const [hash, read] = [createHash("sha256"), (): number => orElse(0, () => readSync(fd, buffer()))];
  for (let count = read(); count > 0; count = read()) hash.update(buffer().subarray(0, count));
  closeSync(fd);
  return hash.digest("base64url").slice(0, 22);
}

const hasSameNumbers = (a: FileState, b: FileState): boolean =>
  a[0] === b[0] && a[1] === b[1] && a[2] === b[2] && a[3] === b[3] && a[4] === b[4] && a[LINK] === b[LINK];

/** Whether nothing at all has been done to a file between two looks. `later` takes over the hash, or gets its own. */
export function isUntouched(earlier: FileState | undefined, later: FileState | undefined, path: string): boolean {
  if (!earlier || !later || !hasSameNumbers(earlier, later)) return earlier === later;
  later[HASH] ||= earlier[RECENT] ? hashOfFile(path) : earlier[HASH];
  return !earlier[RECENT] || earlier[HASH] === later[HASH];
}

/** Gives each file its hash, from `known` where that still holds. Says whether any had to be read. */
export function addHashes(snapshot: Snapshot, known: Snapshot | undefined, directory: string): boolean {
  let hasRead = false;
  for (const [path, state] of snapshot) {
    const earlier = state[HASH] ? undefined : known?.get(path);
    if (earlier && !earlier[RECENT] && hasSameNumbers(earlier, state)) state[HASH] = earlier[HASH];
    hasRead ||= state[HASH] === "";
    state[HASH] ||= hashOfFile(within(directory, path));
  }
  return hasRead;
}

/** Both have their hashes. */
export const isAlike = (a: FileState, b: FileState | undefined): boolean =>
  a[0] === b?.[0] && a[HASH] === b[HASH] && a[LINK] === b[LINK];

/** The first file whose name, mode or content differs, and how. Both have their hashes. */
export function firstDifference(earlier: Snapshot, later: Snapshot): [path: string, how: string] | undefined {
  for (const [path, state] of later) {
    const old = earlier.get(path);
    if (!old) return [path, "is new"];
    if (!isAlike(state, old)) return [path, "has changed"];
  }
  const gone = earlier.size === later.size ? undefined : [...earlier.keys()].find((path) => !later.has(path));
  return gone === undefined ? undefined : [gone, "is gone"];
}

export function digestOf(snapshot: Snapshot): string {
  const lines = [...snapshot].map(([path, state]) => `${path}\0${state[0]}\0${state[LINK]}\0${state[HASH]}`);
  return hashOf(lines.sort().join("\0"));
}

/** Stands for all of its names and numbers, so that two can be compared without having both. `undefined` if those cannot be trusted. */
export function stampOf(snapshot: Snapshot): string | undefined {
  const numbers = new Float64Array(snapshot.size * LINK);
  const names = [...snapshot.keys()];
  let end = 0;
  for (const state of snapshot.values()) {
    if (state[RECENT]) return undefined;
    if (state[LINK] !== "") names.push(`${end} ${state[LINK]}`);
    for (let index = 0; index < LINK; index++) numbers[end++] = state[index] as number;
  }
  return hashOf(names.join("\0")) + hashOf(new Uint8Array(numbers.buffer));
}
