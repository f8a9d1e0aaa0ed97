// What is needed for programs that skip work themselves, as `tsc -b` and make do. They go by the times of files.

import { utimesSync } from "node:fs";
import { resolve } from "node:path";
import { orElse } from "../../base/errors.js";
import { exactName } from "../../base/file-names.js";
import { within } from "../../base/paths.js";
import { show } from "../../base/show.js";
import { warn } from "../../base/warn.js";
import type { Entry } from "../steps/job-source.js";
import { outputsOf } from "./job-files.js";
import type { Snapshot } from "./snapshot.js";
import { addHashes, isAlike, isFolder, isUntouched } from "./snapshot.js";

/** A file that was saved while the job ran is older than the outputs, which lack the change. It would never be built. */
export function makeNewest(touched: Snapshot, before: Snapshot, directory: string): void {
  addHashes(touched, undefined, directory);
  const time = new Date(Date.now() + 1);
  for (const [path, state] of touched)
    if (!isFolder(state) && !isAlike(state, before.get(path)))
      orElse(undefined, () => utimesSync(exactName(within(directory, path)), time, time));
}

/**
 * An output that was lost or changed, if the job has then written nothing at all. `made` is what it left last time, and
 * `found` and `left` are from before and after this run. What another job makes too does not count.
 */
export function unmendedOf(
  entry: Entry,
  { made, found, left }: Record<"made" | "found" | "left", Snapshot>,
  directory: string,
): string | undefined {
  if (![...left].every(([path, state]) => isUntouched(found.get(path), state, within(directory, path))))
    return undefined;
  const others = [...(entry.names?.values() ?? [])].filter((each) => each !== entry);
  const isShared = (path: string): boolean =>
    others.some((each) => outputsOf(each, directory).concerns(resolve(directory, path)));
  return [...made].find(([path, state]) => !isFolder(state) && !isAlike(state, left.get(path)) && !isShared(path))?.[0];
}

export function tellOfUnmended({ key }: Entry, path: string): void {
  const problem = `The job ${show(key)} has succeeded without making ${show(path)} again, which was removed or changed`;
  warn(
    "STALE_OUTPUT",
    `${problem}. If its program keeps a state of its own, such as a .tsbuildinfo file, remove that. If the output is not wanted any more, pass --force once.`,
  );
}
