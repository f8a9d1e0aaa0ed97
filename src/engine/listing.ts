import { type Dirent, lstatSync, readdirSync } from "node:fs";
import { codeOf } from "../base/errno.js";
import { exactName, nameFromBytes } from "../base/file-names.js";
import { within } from "../base/paths.js";
import { isReliable } from "./platform/entries.js";

const UNREACHABLE = ["ENOENT", "ENOTDIR", "EACCES", "ELOOP", "ENAMETOOLONG"];

/** Running out of descriptors must not look like an empty directory. */
export function ifReachable<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (UNREACHABLE.includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

type Entry = Pick<Dirent, "name" | "isDirectory" | "isSymbolicLink">;

/** What a folder holds, with names that lead to their files. One that cannot be reached holds nothing. */
export function list(folder: string): Entry[] {
  const path = exactName(folder);
  const entries =
    typeof path === "string" ? (ifReachable(() => readdirSync(path, { withFileTypes: true })) ?? []) : undefined;
  if (entries?.every(isReliable)) return entries;
  return (ifReachable(() => readdirSync(path, "buffer")) ?? []).map((bytes) => {
    const name = nameFromBytes(bytes);
    const stats = ifReachable(() => lstatSync(exactName(within(folder, name))));
    return {
      name,
      isDirectory: () => stats?.isDirectory() === true,
      isSymbolicLink: () => stats?.isSymbolicLink() === true,
    };
  });
}
