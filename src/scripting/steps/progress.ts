import { now } from "../../base/timer.js";
import type { Activity, Fate, Tally } from "../../display/activity.js";
import { currentRenderer, display } from "../../run/state/display.js";
import type { JobSource } from "./job-source.js";

/** Tells the display how the jobs of one `parallel` call are going. */
export class Progress {
  readonly #renderer = currentRenderer();
  readonly #source: Pick<JobSource, "total">;
  readonly #parent: Activity | undefined;
  /** There is none while the batch is at rest, with only services up or changes to wait for. */
  #tally: Tally | undefined;
  /** The services that this tally counts as done. */
  readonly #ready = new Set<Activity>();

  constructor(source: Pick<JobSource, "total">, parent: Activity | undefined) {
    this.#source = source;
    this.#parent = parent;
    this.#current();
  }

  #current(): Tally {
    const source = this.#source;
    if (this.#tally) return this.#tally;
    this.#tally = {
      parent: this.#parent,
      startedAt: now(),
      running: 0,
      ended: { ok: 0, failed: 0, stopped: 0, skipped: 0 },
      get total() {
        return source.total;
      },
    };
    this.#renderer.batchStarted(this.#tally);
    return this.#tally;
  }

  started(name: string): Activity {
    const activity = new (display().Activity)(name, this.#parent);
    this.#current().running++;
    this.#renderer.started(activity, this.#current());
    return activity;
  }

  ended(activity: Activity, fate: Fate | "ready"): void {
    const tally = this.#current();
    if (fate !== "skipped") tally.running--;
    if (fate === "ready") this.#ready.add(activity);
    tally.ended[fate === "ready" ? "ok" : fate]++;
    this.#renderer.ended(activity, fate, tally);
  }

  /** A service that was ready has failed. */
  crashed(activity: Activity): void {
    const tally = this.#ready.delete(activity) ? this.#tally : undefined;
    if (tally) [tally.ended.ok, tally.ended.failed] = [tally.ended.ok - 1, tally.ended.failed + 1];
    this.#renderer.ended(activity, "failed", tally);
  }

  skipped(name: string): void {
    this.ended(new (display().Activity)(name, this.#parent), "skipped");
  }

  rest(): void {
    if (this.#tally) this.#renderer.batchEnded(this.#tally);
    this.#tally = undefined;
    this.#ready.clear();
  }
}
