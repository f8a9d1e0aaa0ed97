import { chmodSync, readdirSync, rmSync } from "node:fs";
import { sep } from "node:path";
import { orElse } from "./errors.js";

/** Removes a folder of our own with all in it, also where a program has made a part of it read-only. */
export function removeFolder(path: string): void {
  const attempt = (): true => rmSync(path, { recursive: true, force: true, maxRetries: 3 }) ?? true;
  if (orElse(false, attempt)) return;
  unlock(Buffer.from(path));
  attempt();
}

function unlock(folder: Buffer): void {
  chmodSync(folder, 0o700);
  for (const entry of readdirSync(folder, { withFileTypes: true, encoding: "latin1" }))
    if (entry.isDirectory()) unlock(Buffer.concat([folder, Buffer.from(sep + entry.name, "latin1")]));
}
