import type { Dirent } from "node:fs";
import { platform } from "./current.js";

/**
 * Whether what `readdir` says of an entry can be taken as it is. If not, the folder has to be listed as bytes, and
 * `lstat` asked. Node replaces bytes that are not UTF-8, and such a name does not lead to its file.
 */
export function isReliable(entry: Dirent): boolean {
  return !entry.name.includes("\ufffd") && !(platform.listsFalseLinks && entry.isSymbolicLink());
}
