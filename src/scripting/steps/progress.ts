import { now, Timer } from "../../base/timer.js";
import type { Activity, Renderer, ShownFate, Tally } from "../../display/activity.js";
import { currentRenderer, display, SILENT } from "../../run/state/display.js";
import type { Entry, JobSource } from "./job-source.js";

/** Milliseconds after which the jobs that wait for a slot are named. */
const LONG_WAIT = 3000;

/** Tells the display how the jobs of one `parallel` call are going. */
export class Progress {
  readonly #renderer: Renderer;
  readonly #isQuiet: boolean;
  #patience: Timer | undefined;
  #told = "";
  readonly #source: Pick<JobSource, "total">;
  readonly #parent: Activity | undefined;
  /** There is none while the batch is at rest, with only services up or changes to wait for. */
  #tally: Tally | undefined;
  /** The services that this tally counts as done. */
  readonly #ready = new Set<Activity>();

  constructor(source: Pick<JobSource, "total">, parent: Activity | undefined, isQuiet = false) {
    this.#renderer = isQuiet ? SILENT : currentRenderer();
    this.#isQuiet = isQuiet;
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

  /** Names the jobs that wait for a slot, if none comes free for a while. A job that never ends would keep them for ever. */
  watchSlots(blocked: () => readonly Entry[]): void {
    this.#patience?.cancel();
    if (this.#tally) this.#tally.waiting = undefined;
    this.#patience = new Timer(LONG_WAIT, () => {
      const [names, tally] = [
        blocked()
          .flatMap(({ key }) => key ?? [])
          .join(", "),
        this.#tally,
      ];
      if (!tally || names === "") return;
      tally.waiting = names;
      if (!this.#told.endsWith(names)) this.#renderer.waiting(tally, names);
      this.#told = names;
    }).keepAlive(false);
  }

  started(name: string, { echo, isHeading = false }: Partial<Pick<Activity, "echo" | "isHeading">> = {}): Activity {
    const activity = new (display().Activity)(name, this.#parent);
    Object.assign(activity, { echo: echo ?? activity.echo, isHeading, isQuiet: activity.isQuiet || this.#isQuiet });
    this.#current().running++;
    this.#renderer.started(activity, this.#current());
    return activity;
  }

  ended(activity: Activity, fate: ShownFate): void {
    const tally = this.#current();
    if (fate !== "skipped" && fate !== "up to date") tally.running--;
    if (fate === "ready") this.#ready.add(activity);
    tally.ended[fate === "ready" || fate === "up to date" ? "ok" : fate]++;
    this.#renderer.ended(activity, fate, tally);
  }

  /** A service that was ready has failed. */
  crashed(activity: Activity): void {
    const tally = this.#ready.delete(activity) ? this.#tally : undefined;
    if (tally) [tally.ended.ok, tally.ended.failed] = [tally.ended.ok - 1, tally.ended.failed + 1];
    this.#renderer.ended(activity, "failed", tally);
  }

  skipped(name: string, why: "skipped" | "up to date" = "skipped"): void {
    this.ended(new (display().Activity)(name, this.#parent), why);
  }

  rest(): void {
    this.#patience?.cancel();
    if (this.#tally) this.#renderer.batchEnded(this.#tally);
    this.#tally = undefined;
    this.#ready.clear();
  }
}
