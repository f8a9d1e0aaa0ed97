import type { Stats } from "node:fs";
import { closeSync, openSync, readSync, realpathSync, statSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { isAbsolute, relative, sep } from "node:path";
import { codeOf } from "./errno.js";
import { orElse } from "./errors.js";
import { printable } from "./printable.js";
import { shorten } from "./show.js";

/** Unlike `path.resolve`, this leaves `..` for the kernel, which takes it after following symlinks. */
export function within(directory: string, path: string): string {
  if (path === "" || isAbsolute(path)) return path;
  return directory.endsWith(sep) ? directory + path : directory + sep + path;
}

/** `undefined` if nothing can be reached at `path`. */
export function statOf(path: string | Buffer): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (codeOf(error) === "ERR_ACCESS_DENIED") throw error;
    return undefined;
  }
}

/** The name that `process.cwd()` remembers. It changes with `process.chdir()`, but not when the directory is renamed. */
export function rememberedDirectory(): string {
  return orElse(".", () => process.cwd());
}

/** Where the script was when it loaded the library, which is nearly always where it started. */
export const STARTING_DIRECTORY: string = rememberedDirectory();

/** The directory that the process is in. One that has been deleted has no name, yet programs still run in it. */
export function parentDirectory(): string {
  // Windows lets nobody rename it, and would give another name for a substituted drive.
  if (sep === "\\") return rememberedDirectory();
  try {
    const name = realpathSync.native(".");
    return name.includes("\ufffd") ? "." : name;
  } catch (error) {
    return codeOf(error) === "ENOENT" ? "." : rememberedDirectory();
  }
}

/** " in packages/app" for a message, or nothing for the script's own directory. */
export function inDirectory(directory: string): string {
  const own = parentDirectory();
  if (directory === own) return "";
  return ` in ${printable(shorten(directory.startsWith(own + sep) ? directory.slice(own.length + 1) : directory, 200))}`;
}

/** Up to `length` bytes of a file. */
export function readBytes(path: string, position: number, length: number): Buffer {
  const fd = openSync(path, "r");
  try {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, readSync(fd, bytes, 0, length, position));
  } finally {
    closeSync(fd);
  }
}

/** Opens a new temporary file for reading and appending. It has no name, so nothing is left of it once it is closed. */
export function openNameless(): number {
  const path = within(tmpdir(), `pipewright-${process.pid}-${Math.random().toString(36).slice(2)}`);
  const fd = openSync(path, "ax+", 0o600);
  unlinkSync(path);
  return fd;
}

/** Whether a path is a folder, or lies in it. */
export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}
