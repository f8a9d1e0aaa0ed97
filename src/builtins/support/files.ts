import type { BigIntStats, Stats } from "node:fs";
import { chmodSync, lstatSync, promises, statSync, symlinkSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { exactName, nameFromBytes } from "../../base/file-names.js";
import { platform } from "../../engine/platform/current.js";
import { isReliable } from "../../engine/platform/entries.js";
import type { Io } from "./io.js";

/** `undefined` if there is no such file. Inode numbers are bigints, because on Windows they are too long for a number. */
export function lookUp(io: Io, name: string, follow: boolean): BigIntStats | undefined {
  try {
    return (follow ? statSync : lstatSync)(io.path(name), { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (codeOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

export function isFolder(io: Io, name: string): boolean {
  return orElse(false, () => lookUp(io, name, true)?.isDirectory() === true);
}

export function identityOf({ dev, ino }: Pick<BigIntStats | Stats, "dev" | "ino">): string {
  return `${dev}:${ino}`;
}

export function isSameFile(a: BigIntStats | Stats | undefined, b: BigIntStats | Stats | undefined): boolean {
  return a !== undefined && b !== undefined && a.ino > 0 && identityOf(a) === identityOf(b);
}

export function systemFailure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

/** As the inside of a bracket. */
export const SEPARATORS: string = platform.hasWindowsPaths ? "\\\\/" : "/";

const TRAILING_SLASHES = platform.hasWindowsPaths ? /(?<=[^\\/:])[\\/]+$/ : /(?<=[^/])\/+$/;

export function withoutTrailingSlashes(name: string): string {
  return name.replace(TRAILING_SLASHES, "");
}

/** Unlike `path.join`, this tidies nothing away. */
export function child(folder: string, name: string): string {
  return folder.endsWith("/") ? folder + name : `${folder}/${name}`;
}

export interface Entry {
  readonly name: string;
  /** A real folder, and no link or junction to one. */
  readonly isFolder: boolean;
  /** It is known to be a regular file. */
  readonly isFile?: boolean;
}

/** What is in a folder, in the order of the names' bytes. */
export async function entriesOf(io: Io, folder: string): Promise<Entry[]> {
  const path = io.path(folder);
  const found = typeof path === "string" ? await io.after(promises.readdir(path, { withFileTypes: true })) : undefined;
  if (found?.every(isReliable))
    return found.map((entry) => ({ name: entry.name, isFolder: entry.isDirectory(), isFile: entry.isFile() }));
  const names = (await io.after(promises.readdir(path, "buffer"))).map(nameFromBytes);
  return names.map((name) => ({ name, isFolder: lookUp(io, child(folder, name), false)?.isDirectory() === true }));
}

/**
 * Makes a symbolic link. Where that takes a privilege, a folder gets a junction, which holds its full path.
 * `original` is the link that is being copied, whose target may not be there beside the copy yet.
 */
export function makeLink(io: Io, text: string, name: string, original = name): void {
  const leadsFrom = (link: string): string => resolve(dirname(String(io.path(link))), text);
  const kind = platform.hasJunctions && isFolder(io, leadsFrom(original)) ? "dir" : "file";
  try {
    symlinkSync(exactName(text), io.path(name), kind);
  } catch (error) {
    if (kind !== "dir" || codeOf(error) !== "EPERM") throw error;
    symlinkSync(leadsFrom(name), io.path(name), "junction");
  }
}

const TRIES = 10;

/** Removes or replaces a file. Windows refuses that while it is read-only, and while a virus scanner has it open. */
export function persist(io: Io, name: string, action: () => void, tries = 1): Promise<void> | undefined {
  try {
    action();
    return undefined;
  } catch (error) {
    if (tries === TRIES || !platform.mayBeLocked(error)) throw error;
    // chmod would go through a link.
    orElse(undefined, () => lookUp(io, name, false)?.isSymbolicLink() || chmodSync(io.path(name), 0o666));
    return io.sleep((tries - 1) * 20).then(() => persist(io, name, action, tries + 1));
  }
}

/** A name beside `name` that nobody else uses. */
export function temporaryBeside(name: string): string {
  return child(dirname(name), `.pipewright-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
}

/** A time for `utimes`, which keeps microseconds. It takes a negative number to mean now. */
export function fileTime(nanoseconds: bigint): Date | number {
  return nanoseconds < 0n ? new Date(Number(nanoseconds / 1_000_000n)) : Number(nanoseconds / 1000n) / 1e6 + 5e-7;
}
