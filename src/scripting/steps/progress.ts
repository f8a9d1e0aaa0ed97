import { now } from "../../base/timer.js";
import type { Activity, Fate, Tally } from "../../display/activity.js";
import { display } from "../../run/state/display.js";
import type { JobSource } from "./job-sources.js";

/** Tells the display how the jobs of one `parallel` call are going. */
export class Progress {
  readonly #renderer = display().renderer();
  readonly #tally: Tally;

  constructor(source: Pick<JobSource, "total">, parent: Activity | undefined) {
    this.#tally = {
      parent,
      startedAt: now(),
      running: 0,
      ended: { ok: 0, failed: 0, stopped: 0, skipped: 0 },
      get total() {
        return source.total;
      },
    };
    this.#renderer.batchStarted(this.#tally);
  }

  started(name: string): Activity {
    const activity = new (display().Activity)(name, this.#tally.parent);
    this.#tally.running++;
    this.#renderer.started(activity, this.#tally);
    return activity;
  }

  ended(activity: Activity, fate: Fate): void {
    if (fate !== "skipped") this.#tally.running--;
    this.#tally.ended[fate]++;
    this.#renderer.ended(activity, fate, this.#tally);
  }

  skipped(name: string): void {
    this.ended(new (display().Activity)(name, this.#tally.parent), "skipped");
  }

  end(): void {
    this.#renderer.batchEnded(this.#tally);
  }
}
