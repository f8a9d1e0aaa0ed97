import { refuse } from "../../base/options.js";
import type { Activity } from "../../display/activity.js";
import type { Lifetime } from "../../run/state/lifetime.js";
import type { JobContext } from "../jobs.js";

/** Where no row is shown, `status` and `progress` only check their arguments. */
export function jobContext(
  lifetime: Pick<Lifetime, "signal">,
  activity: Activity | undefined,
  needs: JobContext["needs"] = {},
  args: readonly string[] = [],
): JobContext {
  return {
    get signal() {
      return lifetime.signal;
    },
    needs,
    args,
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
