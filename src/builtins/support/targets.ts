import type { BigIntStats } from "node:fs";
import { realpathSync } from "node:fs";
import { basename, dirname } from "node:path";
import { orElse } from "../../base/errors.js";
import { nameFromBytes } from "../../base/file-names.js";
import { Fatal } from "./errors.js";
import { child, isFolder, isSameFile, lookUp, withoutTrailingSlashes } from "./files.js";
import type { Io } from "./io.js";
import type { Options } from "./options.js";
import { quoted } from "./text.js";

/** The options by which cp, mv and ln are told where things go. */
export const TARGET_OPTIONS = {
  folder: "-t= --target-directory=",
  exact: "-T --no-target-directory",
  verbose: "-v --verbose",
} as const;

/** Pairs each source with the name that it is to have. `entersLink` says whether a link to a folder counts as one. */
export function pairsOf(
  io: Io,
  options: Pick<Options<"folder" | "exact">, "has" | "values" | "required">,
  entersLink = true,
): (readonly [source: string, target: string])[] {
  const operands = options.required();
  const [given, another] = options.values("folder");
  if (another !== undefined) throw new Fatal("multiple target directories specified");
  if (given !== undefined && options.has("exact")) throw new Fatal("cannot combine -t and -T");
  const [sources, last] = given === undefined ? [operands.slice(0, -1), operands.at(-1) as string] : [operands, given];
  if (sources.length === 0) throw new Fatal(`missing destination file operand after ${quoted(last)}`);
  const isLink = (): boolean => orElse(false, () => lookUp(io, last, false)?.isSymbolicLink() === true);
  if (!options.has("exact") && isFolder(io, last) && (entersLink || given !== undefined || !isLink()))
    return sources.map((source) => [
      source,
      child(withoutTrailingSlashes(last), basename(source).replace(/^\.\.$/, ".")),
    ]);
  if (sources.length > 1 || given !== undefined) throw new Fatal(`target ${quoted(last)} is not a directory`);
  return [[sources[0] as string, last]];
}

/** Whether two names are one entry of one folder, as opposed to two links to one file. */
export function isSameEntry(io: Io, a: string, b: string): boolean {
  return basename(a) === basename(b) && isSameFile(lookUp(io, dirname(a), true), lookUp(io, dirname(b), true));
}

/** Whether `name` is `folder` or would lie somewhere inside it, by whatever links it is reached. */
export function liesWithin(io: Io, name: string, folder: BigIntStats): boolean {
  const start = isFolder(io, name) ? name : dirname(name);
  let path = orElse(undefined, () => nameFromBytes(realpathSync.native(io.path(start), "buffer")));
  for (; path !== undefined; path = dirname(path) === path ? undefined : dirname(path))
    if (
      isSameFile(
        orElse(undefined, () => lookUp(io, path as string, true)),
        folder,
      )
    )
      return true;
  return false;
}

/** What to do where the target exists. */
export interface Overwriting {
  readonly policy: "ask" | "keep" | "force" | undefined;
  /** Only if the source is newer. */
  readonly update: boolean;
}

export async function mayOverwrite(
  io: Io,
  how: Overwriting,
  name: string,
  from: BigIntStats,
  to: BigIntStats,
): Promise<boolean> {
  // A copy's time is right only to a microsecond.
  const isCurrent = from.mtimeNs / 1000n <= to.mtimeNs / 1000n;
  if (how.policy === "keep" || (how.update && !from.isDirectory() && isCurrent)) return false;
  return how.policy !== "ask" || io.confirm(`overwrite ${quoted(name)}?`);
}

/** Why a source cannot take the place of a target of another kind, if that is so. */
export function clashOf(source: string, from: BigIntStats, target: string, to: BigIntStats): string | undefined {
  if (from.isDirectory() === to.isDirectory()) return undefined;
  return from.isDirectory()
    ? `cannot overwrite non-directory ${quoted(target)} with directory ${quoted(source)}`
    : `cannot overwrite directory ${quoted(target)} with non-directory`;
}
