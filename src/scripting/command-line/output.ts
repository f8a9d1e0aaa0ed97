// Which tasks show their output as it comes, and how.
import { display } from "../../run/state/display.js";
import { Service } from "../service.js";
import type { Order } from "../steps/job-order.js";
import { reachable } from "../steps/job-order.js";
import type { TaskSetting } from "../steps/job-run.js";
import type { Entry } from "../steps/job-source.js";
import { mayRead } from "./context-use.js";

type Output = Pick<TaskSetting, "echo" | "showsStdout">;

export const HIDDEN: Output = { echo: undefined, showsStdout: false };

export function outputsOf(named: readonly Entry[], { roundOf }: Order, watches: boolean): (entry: Entry) => Output {
  const chosen = [...roundOf.keys()];
  const waiters = new Map(chosen.map((entry) => [entry, { needing: [] as Entry[], all: [] as Entry[] }]));
  const awaited = ({ needs, after = [] }: Entry): Entry[] => [...needs, ...after.filter((each) => roundOf.has(each))];
  for (const entry of chosen) {
    for (const need of entry.needs) waiters.get(need)?.needing.push(entry);
    for (const each of awaited(entry)) waiters.get(each)?.all.push(entry);
  }
  const needing = (entry: Entry): Entry[] => waiters.get(entry)?.needing ?? [];
  const isShown = (entry: Entry): boolean =>
    entry.work !== undefined && (named.includes(entry) || needing(entry).every(({ work }) => !work));
  const shown = chosen.filter(isShown);
  const width = shown.reduce((most, { key = "" }) => Math.max(most, key.length), 0);
  // The lines of a service that lasts come among those of whatever runs after it.
  const hasLastingService = (watches ? chosen : shown).some(({ work }) => work instanceof Service);

  const isAlone = (entry: Entry): boolean => {
    const inLine = [reachable([entry], awaited), reachable([entry], (each) => waiters.get(each)?.all ?? [])];
    const isBeside = (other: Entry): boolean =>
      other.work !== undefined && roundOf.get(other) === roundOf.get(entry) && !inLine.some((set) => set.has(other));
    return !hasLastingService && !chosen.some(isBeside);
  };

  return (entry) => {
    if (!isShown(entry) || entry.work instanceof Service) return HIDDEN;
    const hasCompany = !isAlone(entry);
    // A fold cannot hold the lines of two tasks apart, so there each task's come in one piece.
    const grouped = hasCompany && display().hasFolds();
    const prefix = hasCompany ? display().label(entry.key ?? "", width, entry.index) : undefined;
    const showsStdout = !needing(entry).some(({ work }) => typeof work === "function" && mayRead(work, "needs"));
    // Colour could end up in what it makes.
    return { echo: { prefix, grouped, color: !entry.outputs?.length, withStdout: false }, showsStdout };
  };
}
