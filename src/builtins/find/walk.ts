import type { BigIntStats } from "node:fs";
import { lstatSync } from "node:fs";
import { lazy } from "../../base/lazy.js";
import { child, entriesOf, identityOf, lookUp } from "../support/files.js";
import type { Io } from "../support/io.js";
import { quoted } from "../support/text.js";

/** A file that the walk has come to. */
export interface Visit {
  readonly path: string;
  readonly isOperand: boolean;
  /** Known without a look at the file, for most. */
  readonly type: "d" | "f" | undefined;
  stats(): BigIntStats;
  isPruned: boolean;
}

export interface WalkRules {
  follow: "all" | "operands" | "none";
  leastDepth: number;
  mostDepth: number;
  /** A folder comes after its contents. */
  isDepthFirst: boolean;
  staysOnDevice: boolean;
}

/** Gives whether to go on. */
export type Visitor = (visit: Visit) => Promise<boolean>;

/** A link that leads nowhere is taken as itself. */
export function statsOf(io: Io, path: string, follows: boolean): BigIntStats {
  return (follows ? lookUp(io, path, true) : undefined) ?? lstatSync(io.path(path), { bigint: true });
}

/** Says whether it came to the end. */
export async function walk(io: Io, root: string, rules: WalkRules, visitor: Visitor): Promise<boolean> {
  const open = new Set<string>();
  let [device, goesOn] = [undefined as bigint | undefined, true];
  const enter = async (path: string, depth: number, type: Visit["type"]): Promise<void> => {
    const follows = rules.follow === "all" || (rules.follow === "operands" && depth === 0);
    const visit: Visit = {
      path,
      type,
      isOperand: depth === 0,
      isPruned: false,
      stats: lazy(() => statsOf(io, path, follows)),
    };
    const folder = type !== "f" && visit.stats().isDirectory() ? visit.stats() : undefined;
    const identity = folder && folder.ino > 0n ? identityOf(folder) : "";
    if (open.has(identity))
      return io.fail(`File system loop detected: ${quoted(path)} leads to a folder that it is in`);
    device ??= folder?.dev;
    if (!rules.isDepthFirst && depth >= rules.leastDepth) goesOn = await visitor(visit);
    if (
      folder &&
      goesOn &&
      depth < rules.mostDepth &&
      !(visit.isPruned || (rules.staysOnDevice && folder.dev !== device))
    ) {
      if (identity) open.add(identity);
      await io.attempt(
        () => quoted(path),
        () => descend(path, depth, identity, follows),
      );
      open.delete(identity);
    }
    if (rules.isDepthFirst && goesOn && depth >= rules.leastDepth) goesOn = await visitor(visit);
  };
  const descend = async (path: string, depth: number, identity: string, follows: boolean): Promise<void> => {
    const entries = await entriesOf(io, path);
    // It may have been swapped for a link while it was being read, which -delete would then go through.
    const now = statsOf(io, path, follows);
    if (!now.isDirectory() || (identity && identityOf(now) !== identity))
      return io.fail(`${quoted(path)} was replaced meanwhile`);
    for (const { name, isFolder, isFile } of entries) {
      const inner = child(path, name);
      if (goesOn)
        await io.attempt(
          () => quoted(inner),
          () => enter(inner, depth + 1, isFolder ? "d" : isFile ? "f" : undefined),
        );
    }
  };
  await io.attempt(
    () => quoted(root),
    () => enter(root, 0, undefined),
  );
  return goesOn;
}
