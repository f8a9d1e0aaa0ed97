import { refuse } from "../../base/options.js";
import { show } from "../../base/show.js";
import type { Activity } from "../../display/activity.js";
import type { Lifetime } from "../../run/state/lifetime.js";
import type { JobContext } from "../jobs.js";
import type { Entry } from "./job-source.js";

/** Where no row is shown, `status` and `progress` only check their arguments. */
export function jobContext(
  lifetime: Pick<Lifetime, "signal">,
  activity: Activity | undefined,
  {
    needs = {},
    args = [],
    options = {},
    changed = [],
  }: Partial<Pick<JobContext, "needs" | "args" | "options" | "changed">> = {},
): JobContext {
  return {
    get signal() {
      return lifetime.signal;
    },
    needs,
    args,
    options,
    changed,
    status(text) {
      if (typeof text !== "string") refuse("status()", text, "text");
      if (activity) activity.status = text;
    },
    progress(done, total) {
      for (const count of [done, total])
        if (!Number.isFinite(count) || count < 0) refuse("progress(done, total)", count, "a number of 0 or more");
      activity?.setProgress(done, total);
    },
  };
}

/** The results of a job's needs. To read that of any other job throws, where `undefined` would fail far from the cause. */
export function needsOf({ key, needs, names }: Entry, results: readonly unknown[]): JobContext["needs"] {
  return new Proxy(Object.fromEntries(needs.map((need) => [need.key, results[need.index]])), {
    get(own, name) {
      if (name in own || typeof name !== "string" || name === "then" || !names?.has(name)) return own[name];
      throw new TypeError(`The job ${show(key)} reads the result of ${show(name)}. Add ${show(name)} to its needs.`);
    },
  });
}
