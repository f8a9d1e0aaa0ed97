import { fstatSync, openSync, readlinkSync, realpathSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { exactName } from "../base/file-names.js";
import { statOf } from "../base/paths.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { platform } from "../engine/platform/current.js";
import { warnOnce } from "./messages.js";

/**
 * The directory of a subshell, which has no process to keep it. It stays the same one when a link to it is changed, and on
 * Linux also when it is renamed or removed.
 */
export class HeldDirectory {
  readonly #firstPath: string;
  /** Where it cannot be held, this tells whether the path still leads to it. */
  readonly #inode: number | undefined;
  #descriptor: FileDescriptor | undefined;

  private constructor(firstPath: string, inode: number | undefined, descriptor: FileDescriptor | undefined) {
    this.#firstPath = firstPath;
    this.#inode = inode;
    this.#descriptor = descriptor;
  }

  static open(path: string): HeldDirectory {
    const { holdFlags } = platform;
    const open = (): FileDescriptor => FileDescriptor.opened(openSync(exactName(path), holdFlags as number));
    const descriptor = holdFlags === undefined ? undefined : orElse(undefined, open);
    const firstPath = orElse(path, () => realpathSync.native(path));
    return new HeldDirectory(firstPath, descriptor ? undefined : statOf(firstPath)?.ino, descriptor);
  }

  /** A path that leads to it now. */
  get path(): string {
    const fd = this.#descriptor?.fd;
    if (this.#inode !== undefined && statOf(this.#firstPath)?.ino !== this.#inode)
      warnOnce(`${this.#firstPath} was renamed or removed, and on this system the subshell in it cannot follow`);
    if (fd === undefined) return this.#firstPath;
    const link = `/proc/${process.pid}/fd/${fd}`;
    const name = orElse(this.#firstPath, () => readlinkSync(link));
    const hasName = !name.includes("\ufffd") && !(name.endsWith(" (deleted)") && fstatSync(fd).nlink === 0);
    return hasName ? name : link;
  }

  copy(): HeldDirectory {
    return new HeldDirectory(this.#firstPath, this.#inode, this.#descriptor?.retain());
  }

  release(): void {
    this.#descriptor?.release();
    this.#descriptor = undefined;
  }
}
