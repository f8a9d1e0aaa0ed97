import { checkOptions, refuse } from "../../base/options.js";
import { shorten, show } from "../../base/show.js";
import { isPromise, isRecord } from "../../base/types.js";
import { descriptionOf } from "../../builder/description.js";
import { toPatterns } from "../../builder/expansions.js";
import { checkWork } from "../jobs.js";
import { Service } from "../service.js";
import type { Entry } from "./job-source.js";

export interface NamedEntry extends Entry {
  readonly key: string;
  readonly needs: NamedEntry[];
  readonly description: string;
}

/** Checks jobs that are given by name. Throws for an unknown name or a cycle. */
export function readJobs(caller: string, noun: string, jobs: Readonly<Record<string, unknown>>): NamedEntry[] {
  const read = Object.entries(jobs).map(([key, given], index) =>
    readJob(`${caller}: ${noun} ${show(key)}`, key, index, given),
  );
  const byName = new Map(read.map(({ entry }) => [entry.key, entry]));
  const known = (): string => `one of ${shorten([...byName.keys()].join(", "), 200)}`;
  for (const { entry, names, where } of read)
    for (const name of names) entry.needs.push(byName.get(name) ?? refuse(`${where} needs`, name, known()));
  const entries = [...byName.values()];
  const cycle = cycleIn(entries)?.map(({ key }) => show(key));
  if (!cycle) return entries;
  throw new TypeError(
    `${caller}: these ${noun}s wait for each other: ${shorten(cycle.join(" needs "), 1000)}. Remove one of those needs.`,
  );
}

function readJob(
  where: string,
  key: string,
  index: number,
  given: unknown,
): { entry: NamedEntry; names: Set<string>; where: string } {
  const isWrapped = isRecord(given) && !descriptionOf(given) && !(given instanceof Service) && !isPromise(given);
  const options: Record<string, unknown> = isWrapped
    ? checkOptions(where, given, ["needs", "run", "watch", "description"])
    : { run: given };
  const { needs = [], run, watch = [], description = "" } = options;
  if (!Array.isArray(needs)) refuse(`${where} needs`, needs, "an array of the names of other jobs");
  if (typeof description !== "string") refuse(`${where} description`, description, "text");
  // A `run` that is there but undefined is more likely a slip than a group.
  const work = options.needs !== undefined && !("run" in options) ? undefined : checkWork(where, run);
  const entry = { index, key, work, needs: [], watch: toPatterns(`${where} watch`, watch), description };
  return { entry, names: new Set(needs), where };
}

/** The entries in rounds, each of which needs only those before it. Those in or behind a cycle are left out. */
export function inRounds(entries: readonly NamedEntry[]): NamedEntry[][] {
  const missing = new Map(entries.map((entry) => [entry, entry.needs.length]));
  const dependents = new Map(entries.map((entry) => [entry, [] as NamedEntry[]]));
  for (const entry of entries) for (const need of entry.needs) dependents.get(need)?.push(entry);
  const isFreed = (entry: NamedEntry): boolean => missing.set(entry, (missing.get(entry) ?? 0) - 1).get(entry) === 0;
  const rounds: NamedEntry[][] = [];
  for (let round = entries.filter(({ needs }) => needs.length === 0); round.length > 0; ) {
    rounds.push(round);
    round = round.flatMap((entry) => dependents.get(entry)?.filter(isFreed) ?? []);
  }
  return rounds;
}

function cycleIn(entries: readonly NamedEntry[]): NamedEntry[] | undefined {
  const reached = new Set(inRounds(entries).flat());
  const isLeft = (entry: NamedEntry): boolean => !reached.has(entry);
  // Each job that is left needs another that is left, so following those comes round.
  const path = new Set<NamedEntry>();
  let entry = entries.find(isLeft);
  for (; entry && !path.has(entry); entry = entry.needs.find(isLeft)) path.add(entry);
  return entry && [...[...path].slice([...path].indexOf(entry)), entry];
}
