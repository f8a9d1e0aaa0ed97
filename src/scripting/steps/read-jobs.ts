import { checkOptions, refuse } from "../../base/options.js";
import { shorten, show } from "../../base/show.js";
import { isRecord } from "../../base/types.js";
import { descriptionOf } from "../../builder/description.js";
import { toPatterns } from "../../builder/expansions.js";
import { checkWork } from "../jobs.js";
import { Service } from "../service.js";
import type { Entry } from "./job-source.js";

export interface NamedEntry extends Entry {
  readonly key: string;
  needs: readonly NamedEntry[];
  after: readonly NamedEntry[];
  readonly description: string;
}

const NONE: readonly NamedEntry[] = [];

const LINKS = ["needs", "after"] as const;
type Links = Record<(typeof LINKS)[number], readonly string[]>;

/** Checks jobs that are given by name. Throws for an unknown name or a cycle. */
export function readJobs(caller: string, noun: string, jobs: Readonly<Record<string, unknown>>): NamedEntry[] {
  const placeOf = (key: string): string => `${caller}: ${noun} ${show(key)}`;
  const byName = new Map<string, NamedEntry>();
  const read = Object.keys(jobs).map((key, index) => readJob(placeOf(key), { key, index, names: byName }, jobs[key]));
  const entries = read.map(({ entry }) => entry);
  for (const entry of entries) byName.set(entry.key, entry);
  const known = (): string => `one of ${shorten([...byName.keys()].join(", "), 200)}`;
  for (const { entry, links } of read) {
    for (const link of LINKS.filter((each) => links[each].length > 0))
      entry[link] = [...new Set(links[link])].map(
        (name) => byName.get(name) ?? refuse(`${placeOf(entry.key)} ${link}`, name, known()),
      );
  }
  const cycle = cycleIn(entries);
  if (!cycle) return entries;
  const words = cycle.map((entry, index) => {
    const link = index === 0 ? "" : cycle[index - 1]?.needs.includes(entry) ? " needs " : " is after ";
    return link + show(entry.key);
  });
  throw new TypeError(
    `${caller}: these ${noun}s wait for each other: ${shorten(words.join(""), 1000)}. Remove one of those needs.`,
  );
}

function readJob(
  where: string,
  place: Pick<NamedEntry, "key" | "index" | "names">,
  given: unknown,
): { entry: NamedEntry; links: Links } {
  const isWrapped = isRecord(given) && !descriptionOf(given) && !(given instanceof Service);
  const options: Record<string, unknown> = isWrapped
    ? checkOptions(where, given, ["needs", "after", "run", "inputs", "outputs", "ignoreEnv", "watch", "description"])
    : { run: given };
  const { needs = [], after = [], run, outputs = [], ignoreEnv = [], description = "" } = options;
  if (!Array.isArray(needs)) refuse(`${where} needs`, needs, "an array of the names of other jobs");
  if (!Array.isArray(after)) refuse(`${where} after`, after, "an array of the names of other jobs");
  if (typeof description !== "string") refuse(`${where} description`, description, "text");
  // A `run` that is there but undefined is more likely a slip than a group.
  const work = options.needs !== undefined && !("run" in options) ? undefined : checkWork(where, run);
  const inputs = options.inputs === undefined ? undefined : toPatterns(`${where} inputs`, options.inputs);
  if (!work && (inputs || options.outputs))
    throw new TypeError(`${where}: a group runs nothing. Give inputs and outputs to the jobs that it needs.`);
  const files = {
    inputs,
    outputs: toPatterns(`${where} outputs`, outputs),
    ignoreEnv: toNames(`${where} ignoreEnv`, ignoreEnv),
    watch: options.watch === undefined ? (inputs ?? []) : toPatterns(`${where} watch`, options.watch),
  };
  const entry = { ...place, ...files, work, needs: NONE, after: NONE, description };
  return { entry, links: { needs, after } };
}

export function toNames(where: string, names: unknown): readonly string[] {
  const areNames = Array.isArray(names) && names.every((name) => typeof name === "string" && name !== "");
  return areNames ? names : refuse(where, names, 'the names of variables, such as ["BUILD_ID", "SENTRY_*"]');
}

/** Follows the needs depth first. It keeps its own stack, since a chain of jobs may be longer than the call stack. */
function cycleIn(entries: readonly NamedEntry[]): NamedEntry[] | undefined {
  /** By index: how many of those that it waits for have been followed. */
  const followed = new Uint32Array(entries.length);
  const isOnPath = new Uint8Array(entries.length);
  const path: NamedEntry[] = [];
  for (const first of entries) {
    path.push(first);
    for (let entry = path.at(-1); entry; entry = path.at(-1)) {
      const count = followed[entry.index] ?? 0;
      const need = entry.needs[count] ?? entry.after[count - entry.needs.length];
      isOnPath[entry.index] = need ? 1 : 0;
      if (!need) path.pop();
      else if (isOnPath[need.index]) return [...path.slice(path.indexOf(need)), need];
      else {
        followed[entry.index] = count + 1;
        path.push(need);
      }
    }
  }
  return undefined;
}
