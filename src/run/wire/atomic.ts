import {
  chmodSync,
  chownSync,
  copyFileSync,
  fchmodSync,
  fchownSync,
  lstatSync,
  openSync,
  readlinkSync,
  type Stats,
  unlinkSync,
} from "node:fs";
import { basename, dirname } from "node:path";
import { orElse } from "../../base/errors.js";
import { within } from "../../base/paths.js";
import { FileDescriptor } from "../../engine/file-descriptor.js";
import { isRestricted } from "../../engine/permissions.js";
import { platform } from "../../engine/platform/current.js";
import type { Scope } from "../state/scope.js";

/** Opens a temporary file beside `path`, which takes its place if the task succeeds and is removed if not. */
export function openAtomically(scope: Scope, path: string, old: Stats | undefined, append: boolean): FileDescriptor {
  const target = followLinks(path);
  const unique = `${process.pid}-${Math.random().toString(36).slice(2)}`;
  const temporary = within(dirname(target), `.${basename(target).slice(0, 48).toWellFormed()}.${unique}.tmp`);
  // Private until it has the old file's mode, so that nobody else can open it in between.
  const end = FileDescriptor.opened(openSync(temporary, append ? "ax" : "wx", old ? 0o600 : 0o666));
  // It is not there to remove once it has taken the file's place.
  scope.onClose(() => orElse(undefined, () => unlinkSync(temporary)));
  try {
    if (old) {
      if (append) copyFileSync(target, temporary);
      copyOwnership(end.fd, temporary, old);
    }
  } catch (error) {
    end.release();
    throw error;
  }
  scope.commits.push(() => platform.replaceFile(temporary, target));
  return end;
}

function copyOwnership(fd: number, path: string, { uid, gid, mode }: Stats): void {
  // The permission model allows these calls only by path. Otherwise the descriptor is safer: a path can be swapped.
  const chown = (owner: number): void => (isRestricted() ? chownSync(path, owner, gid) : fchownSync(fd, owner, gid));
  try {
    chown(uid);
  } catch {
    // Only root may give a file away, but anybody may give it to one of their own groups.
    orElse(undefined, () => chown(-1));
  }
  if (isRestricted()) chmodSync(path, mode & 0o7777);
  else fchmodSync(fd, mode & 0o7777);
}

/** Unlike `realpath`, this also follows a link whose target does not exist yet. The caller's `stat` has ruled out a loop. */
function followLinks(path: string): string {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? followLinks(within(dirname(path), readlinkSync(path))) : path;
}
