// Files that a command has named, and that were not there. Such a word may as well be a token, so only its hash is kept.

import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { orElse } from "../../base/errors.js";
import { hashOf } from "./snapshot.js";

/** For each folder that exists, the hashes of the names that are missing in it. */
export type AbsentFiles = Readonly<Record<string, readonly string[]>>;

export function absentAmong(paths: Iterable<string>): AbsentFiles {
  const absent: Record<string, string[]> = {};
  for (let path of paths) {
    if (existsSync(path)) continue;
    while (!existsSync(dirname(path)) && dirname(path) !== path) path = dirname(path);
    const hashes = absent[dirname(path)] ?? [];
    hashes.push(hashOf(basename(path)));
    absent[dirname(path)] = hashes;
  }
  return absent;
}

export function firstAppeared(absent: AbsentFiles): string | undefined {
  for (const [folder, hashes] of Object.entries(absent)) {
    const missing = new Set(hashes);
    const found = orElse([], () => readdirSync(folder)).filter((name) => missing.has(hashOf(name)));
    // A link that leads nowhere is still no file.
    const path = found.map((name) => join(folder, name)).find(existsSync);
    if (path) return path;
  }
  return undefined;
}
