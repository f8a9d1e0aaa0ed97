import { lazy } from "../../base/lazy.js";
import { deferred } from "../../base/promise.js";
import { nextTurn, now, TIME_SLICE } from "../../base/timer.js";
import { mainBodies } from "../../run/state/context.js";
import { display, isVerbose } from "../../run/state/display.js";
import { parentAt } from "../../run/state/place.js";
import { currentBelonging } from "../../run/state/run-group.js";
import { admission, endingSignal } from "../../run/supervise/active-runs.js";
import { isCleaningUp } from "../../run/supervise/clean-up.js";
import { inform, interruption } from "../../run/supervise/unwinding.js";
import type { BatchOutcome, JobFailure } from "../parallel-error.js";
import { Service } from "../service.js";
import type { Watcher } from "../watch/watcher.js";
import type { JobEnding } from "./job-run.js";
import { JobRun } from "./job-run.js";
import { JobScope } from "./job-scope.js";
import type { Entry, JobSource } from "./job-source.js";
import { Progress } from "./progress.js";

const watching = lazy<typeof import("#watch")>(() => require("#watch"));

export interface BatchOptions {
  readonly concurrency: number;
  readonly failFast: boolean;
  readonly progress: boolean;
  readonly watch: boolean;
  /** Echo the output of every job. */
  readonly verbose?: boolean;
  readonly args?: readonly string[];
  /** Hears of a failure that would otherwise not be told until the script is stopped. */
  readonly onLateFailure?: (failure: JobFailure) => void;
}

/** The scheduler: one call of `parallel`, `tasks` or a service's `use`. */
export class Batch {
  readonly outcome: BatchOutcome = { results: [], failures: [], started: 0, stopped: [], skipped: [] };
  readonly #source: JobSource;
  readonly #options: BatchOptions;
  readonly #outer = currentBelonging();
  readonly #progress: Progress | undefined;
  readonly #scope = new JobScope();
  /** A job that may need a service has a scope of its own, since it is stopped alone if that fails. */
  readonly #ownScopes = new Map<Entry, JobScope>();
  readonly #jobs = new Map<Entry, JobRun>();
  /** Those of the jobs that are services, and whether each is ready. The rest take a place each. */
  readonly #services = new Map<Entry, boolean>();
  readonly #hasServed = new Set<Entry>();
  /** The failures that `onLateFailure` has not heard of. */
  readonly #untold: JobFailure[] = [];
  #watcher: Watcher | undefined;
  /** Set while nothing is left to do until a service ends or a file changes. */
  #restingSince: number | undefined;
  /** Resolves at the next event that the loop has to act on. */
  #news = deferred();
  /** The list itself threw, or held something that cannot be run. */
  #broken: { readonly error: unknown } | undefined;

  constructor(source: JobSource, options: BatchOptions) {
    this.#source = source;
    this.#options = options;
    this.#progress = options.progress ? new Progress(source, this.#outer.activity) : undefined;
  }

  /** Starts the jobs as places come free, and waits for all of them. It throws only what is no failure of a job. */
  async work(): Promise<void> {
    const isCleanUp = isCleaningUp();
    const onInterrupt = (): void => this.#close(interruption().signal.reason);
    const onOuterStop = (): void => this.#stopAll();
    const { groups } = this.#outer;
    const outerGate = groups.at(-1)?.gate;
    const ended = deferred();
    // Services belong to no group, so that they can be stopped in order. A group waits for them through this.
    const forServices = { stop: async (): Promise<void> => (this.#services.size > 0 ? ended.promise : undefined) };
    interruption().signal.addEventListener("abort", onInterrupt);
    outerGate?.addEventListener("abort", onOuterStop);
    for (const { runs } of groups) runs.add(forServices);
    if (outerGate?.aborted) this.#stopAll();
    if (this.#options.watch) await this.#watch().catch((error) => this.#break(error));
    await this.#schedule(isCleanUp);
    await Promise.all([this.#watcher?.close(), ...this.#scopes().map(({ stopping }) => stopping)]);
    interruption().signal.removeEventListener("abort", onInterrupt);
    outerGate?.removeEventListener("abort", onOuterStop);
    for (const { runs } of groups) runs.delete(forServices);
    ended.resolve();
    this.#progress?.rest();
    if (this.#broken) throw this.#broken.error;
    const signal = endingSignal(isCleanUp);
    if (signal && interruption().signal.aborted) throw inform(signal);
    if (this.outcome.failures.length === 0) outerGate?.throwIfAborted();
  }

  async #watch(): Promise<void> {
    this.#watcher = new (watching().Watcher)(this.#source.entries, parentAt(this.#outer.place).cwd, {
      restingFor: () => now() - (this.#restingSince ?? now()),
      failed: (error) => this.#break(error),
      changed: (entries, message) => {
        if (this.#progress) display().log(`${message}\n`);
        const wasAtRest = this.#restingSince !== undefined;
        this.#restingSince = undefined;
        this.#skip(this.#source.invalidate(entries, wasAtRest));
        this.#news.resolve();
      },
    });
    await this.#watcher.ready;
  }

  async #schedule(isCleanUp: boolean): Promise<void> {
    const hasPlace = (): boolean => this.#jobs.size - this.#services.size < this.#options.concurrency;
    for (let sliceStart = now(); ; ) {
      if (now() - sliceStart > TIME_SLICE && hasPlace()) {
        // Each start blocks the thread for its spawns.
        await nextTurn();
        sliceStart = now();
      }
      const hold = this.#scope.signal.aborted ? undefined : admission(isCleanUp);
      if (hold) await hold.catch((reason) => this.#close(reason));
      this.#news = deferred();
      const unwanted = this.#source.unwanted();
      for (const entry of unwanted) this.#jobs.get(entry)?.stop("A service that this job needs has failed.");
      const started = this.#startNext(hasPlace());
      // A synchronous verb that throws for a signal makes the rest of its turn clean-up, so no other job may share that.
      if (typeof started?.work === "function" && mainBodies.count > 0) await nextTurn();
      if (started) continue;
      const isClosed = this.#scope.signal.aborted;
      if (this.#jobs.size === 0 && (isClosed || !this.#watcher)) return;
      const areAllReady = this.#jobs.size === this.#services.size && [...this.#services.values()].every(Boolean);
      if (areAllReady && unwanted.length === 0 && !isClosed) this.#rest();
      else if (this.#watcher && !isClosed) this.#tellFailures();
      await this.#news.promise;
    }
  }

  #rest(): void {
    this.#progress?.rest();
    this.#tellFailures();
    if (this.#watcher && this.#progress && this.#restingSince === undefined) display().log("Watching for changes.\n");
    this.#restingSince ??= now();
  }

  #tellFailures(): void {
    for (const failure of this.#untold.splice(0)) this.#options.onLateFailure?.(failure);
    // A failure waits for the next change, and is then forgotten.
    if (this.#watcher) for (const list of ["failures", "stopped", "skipped"] as const) this.outcome[list].length = 0;
  }

  /** Gives the job, if there was one to start. */
  #startNext(hasPlace: boolean): Entry | undefined {
    let entry: Entry | undefined;
    try {
      entry = this.#source.next(hasPlace);
      if (entry) this.#start(entry);
    } catch (error) {
      if (entry) this.#forget(entry, false);
      this.#break(error);
      this.#news.resolve();
    }
    return entry;
  }

  #start(entry: Entry): void {
    const { verbose = isVerbose(), args = [] } = this.#options;
    if (entry.needs.length > 0 && this.#services.size > 0) this.#ownScopes.set(entry, new JobScope());
    const job = new JobRun(entry, {
      outer: this.#outer,
      scope: this.#ownScopes.get(entry) ?? this.#scope,
      progress: this.#progress,
      results: this.outcome.results,
      args,
      isRerun: this.#hasServed.has(entry),
      prefixOf: (name) => (verbose ? this.#label(entry, name, this.#source.entries) : undefined),
      serves: (state) => this.#serves(entry, state),
    });
    this.#jobs.set(entry, job);
    job.start().then(
      (ending) => this.#finish(entry, job, ending),
      (error) => {
        this.#forget(entry, false);
        this.#break(error);
      },
    );
    this.outcome.started++;
  }

  #label({ index }: Entry, name: string, peers: readonly Entry[]): string {
    return display().label(
      name,
      peers.reduce((width, { key = "" }) => Math.max(width, key.length), 0),
      index,
    );
  }

  #serves(entry: Entry, state: "starting" | "ready"): void {
    this.#services.set(entry, state === "ready");
    this.#hasServed.add(entry);
    this.#source.serves(entry, state);
    // Those that were up before may only now turn out to be kept up by this one.
    const peers = this.#source.entries.filter(({ work }) => work instanceof Service || typeof work === "function");
    for (const each of this.#services.keys()) {
      const job = this.#jobs.get(each);
      if (this.#source.isLasting(each)) job?.service?.showLines(this.#label(each, job.name, peers));
    }
    this.#news.resolve();
  }

  #finish(entry: Entry, job: JobRun, { fate, failure }: JobEnding): void {
    if (fate === "stopped") this.outcome.stopped.push(job.name);
    this.#forget(entry, fate === "ok");
    if (fate !== "failed" || !failure) return;
    this.outcome.failures.push(failure);
    this.#untold.push(failure);
    if (this.#options.failFast) this.#stopAll();
  }

  #forget(entry: Entry, succeeded: boolean): void {
    this.#jobs.delete(entry);
    this.#services.delete(entry);
    this.#skip(this.#source.ended(entry, succeeded));
    this.#news.resolve();
  }

  #skip(entries: readonly Entry[]): void {
    for (const { key = "" } of entries) {
      this.outcome.skipped.push(key);
      this.#progress?.skipped(key);
    }
  }

  #scopes(): JobScope[] {
    return [this.#scope, ...this.#ownScopes.values()];
  }

  /** Lets no further job start, and tells the functions. Each service is stopped once nothing that needs it runs. */
  #close(reason: unknown): void {
    for (const scope of this.#scopes()) scope.abort(reason);
    try {
      this.#skip(this.#source.close());
    } catch (error) {
      this.#broken ??= { error };
    }
    this.#news.resolve();
  }

  #stopAll(): void {
    for (const scope of this.#scopes()) scope.stop("Another job of parallel() failed.");
    this.#close(this.#scope.signal.reason);
  }

  #break(error: unknown): void {
    this.#broken ??= { error };
    this.#stopAll();
  }
}
