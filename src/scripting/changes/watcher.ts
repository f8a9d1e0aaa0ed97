// Tells which jobs have files that differ from those of their last run. An event is only a hint to look again.
import { resolve, sep } from "node:path";
import type { CallSite } from "../../base/call-site.js";
import { isInside, statOf } from "../../base/paths.js";
import { printable } from "../../base/printable.js";
import { inert, show } from "../../base/show.js";
import { now, Timer } from "../../base/timer.js";
import { warn } from "../../base/warn.js";
import { display } from "../../run/state/display.js";
import type { Entry } from "../steps/job-source.js";
import { scriptsOf } from "./definition.js";
import { FolderEvents } from "./folder-events.js";
import { withImports } from "./imports.js";
import { tellOfUnmatched, watchesInputs } from "./job-files.js";
import type { Snapshot } from "./snapshot.js";
import { WatchedJob } from "./watched-job.js";

/** In milliseconds. Hints are gathered until it has been quiet for a while, or the gathering has gone on too long. */
const [QUIET_TIME, LONGEST_GATHERING] = [50, 1000];
/** Events get lost, and a network drive has none. So all is looked at this often, unless that takes over 2% of the time. */
const [SWEEP_INTERVAL, SWEEP_SHARE] = [2000, 50];
/** In milliseconds: how long after the jobs have come to rest a change may still be theirs, and a service's. */
const [ECHO_TIME, SERVICE_ECHO_TIME] = [50, 1500];
/** So many reruns in a row, each for such a change, are taken for a loop. */
const LOOP_LENGTH = 4;

export interface WatchListener {
  changed(entries: readonly Entry[], message: string): void;
  failed(error: unknown): void;
  /** For how many milliseconds no job has run. */
  restingFor(): number;
  hasServices(): boolean;
}

/** What a job that starts is told. */
export interface Changes {
  readonly changed: readonly string[];
  /** Its inputs as they are now, if those are what it watches. */
  inputs(): Snapshot | undefined;
}

export class Watcher {
  readonly #listener: WatchListener;
  readonly #events = new FolderEvents((path) => this.#hint(path));
  readonly #jobs: ReadonlyMap<Entry, WatchedJob>;
  /** Each with the time for which the jobs had been at rest when it came. */
  readonly #hints = new Map<string, number>();
  /** For each job that has started, how often in a row it has been rerun for a change that may be its own. */
  readonly #streaks = new Map<WatchedJob, number>();
  /** The jobs whose latest change may have come from the jobs themselves. */
  readonly #echoed = new Set<WatchedJob>();
  #gathering: { readonly since: number; readonly timer: Timer } | undefined;
  #sweep: Timer | undefined;

  /** The files of the script, with their times. */
  readonly #scripts: Map<string, number | undefined>;

  constructor(entries: readonly Entry[], directory: string, site: CallSite, listener: WatchListener) {
    this.#scripts = new Map(withImports(scriptsOf(site)).map((path) => [path, statOf(path)?.mtimeMs]));
    const [start, watching] = [now(), entries.filter(({ watch }) => watch.length > 0)];
    this.#listener = listener;
    this.#jobs = new Map(watching.map((entry) => [entry, new WatchedJob(entry, resolve(directory), this.#events.add)]));
    this.#sweepLater(start);
  }

  /** From now on, changes count against this run. After another job, whose events may be late, all is looked at. */
  starting(entry: Entry, followsOthers: boolean): Changes | undefined {
    const job = this.#jobs.get(entry);
    if (!job) return undefined;
    this.#lookAtHints();
    if (followsOthers) job.look();
    // Only now has what it needs made the files that it may watch.
    const isFirst = !this.#streaks.has(job);
    if (isFirst) tellOfUnmatched(entry, watchesInputs(entry) ? "inputs" : "watch", job.files);
    if (isFirst) this.#streaks.set(job, 0);
    const changed = isFirst ? [] : [...job.changed].sort();
    job.changed.clear();
    job.isDue = false;
    return { changed, inputs: () => (watchesInputs(entry) ? new Map(job.seen) : undefined) };
  }

  #hint(path: string): void {
    if (![...this.#jobs.values()].some(({ files }) => files.concerns(path))) return;
    if (!this.#hints.has(path)) this.#hints.set(path, this.#listener.restingFor());
    const since = this.#gathering?.since ?? now();
    this.#gathering?.timer.cancel();
    const wait = Math.max(0, Math.min(QUIET_TIME, since + LONGEST_GATHERING - now()));
    this.#gathering = { since, timer: new Timer(wait, () => this.#guarded(() => this.#tell())) };
  }

  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#listener.failed(error);
    }
  }

  #lookAtHints(): void {
    const hints = [...this.#hints];
    const echoTime = this.#listener.hasServices() ? SERVICE_ECHO_TIME : ECHO_TIME;
    this.#hints.clear();
    for (const [path, restingFor] of hints) {
      // It may have been removed and made anew.
      if (this.#events.has(path)) this.#events.drop(path);
      for (const job of this.#jobs.values()) {
        const from = isInside(path, job.files.root) ? job.files.root : path;
        if (job.files.concerns(path) && job.look(from) && restingFor <= echoTime) this.#echoed.add(job);
      }
    }
  }

  #sweepLater(lastBegan: number): void {
    const sweep = (): void => {
      const [start, jobs] = [now(), [...this.#jobs.values()]];
      this.#lookAtScripts();
      // What a gathering is about is told when that ends.
      if (!this.#gathering && jobs.filter((job) => job.look()).length > 0) {
        // No event has told of it, so the watchers may be of folders that are gone.
        this.#events.drop();
        for (const job of jobs) job.look();
        this.#tell();
      }
      this.#sweepLater(start);
    };
    this.#sweep = new Timer(Math.max(SWEEP_INTERVAL, SWEEP_SHARE * (now() - lastBegan)), () => this.#guarded(sweep));
  }

  #lookAtScripts(): void {
    for (const [path, time] of this.#scripts)
      if (statOf(path)?.mtimeMs !== time && this.#scripts.delete(path))
        display().log(`${show(path)} has changed, but its old code is still running. Start the script again.\n`);
  }

  #tell(): void {
    this.#gathering = undefined;
    this.#lookAtScripts();
    this.#lookAtHints();
    const due = [...this.#jobs.values()].filter(({ isDue }) => isDue);
    if (due.length === 0) return;
    const [first = "a folder", ...more] = new Set(due.flatMap(({ changed }) => [...changed]));
    for (const job of due) {
      job.isDue = false;
      this.#countStreak(job);
    }
    const message = `Changed: ${inert(printable(first))}${more.length > 0 ? ` and ${more.length} more` : ""}`;
    this.#listener.changed(
      due.map(({ entry }) => entry),
      message,
    );
  }

  #countStreak(job: WatchedJob): void {
    const [path = ""] = job.changed;
    const streak = this.#echoed.delete(job) ? (this.#streaks.get(job) ?? 0) + 1 : 0;
    if (this.#streaks.has(job)) this.#streaks.set(job, streak);
    if (streak !== LOOP_LENGTH) return;
    const problem = `${LOOP_LENGTH} times in a row, ${show(path)} or another of its files changed while jobs ran or just after`;
    const fix = `If a job writes it, add it to its outputs, or leave it out with ${show(`!${path.replaceAll(sep, "/")}`)}`;
    warn("WATCH_LOOP", `The job ${show(job.entry.key)} seems to trigger itself: ${problem}. ${fix}.`);
  }

  close(): void {
    this.#gathering?.timer.cancel();
    this.#sweep?.cancel();
    this.#events.drop();
  }
}
