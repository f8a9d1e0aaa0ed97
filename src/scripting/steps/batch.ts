import type { CallSite } from "../../base/call-site.js";
import { lazy } from "../../base/lazy.js";
import { deferred } from "../../base/promise.js";
import { show } from "../../base/show.js";
import { nextTurn, now, TIME_SLICE } from "../../base/timer.js";
import { owner } from "../../engine/owner/owner.js";
import { callerContext } from "../../run/state/caller-context.js";
import { display, isVerbose } from "../../run/state/display.js";
import { currentInterceptor } from "../../run/state/interceptor.js";
import { parentAt } from "../../run/state/place.js";
import { whileInterrupted } from "../../run/supervise/script.js";
import { Body } from "../bodies/body.js";
import type { UnchangedOptions, UnchangedWork } from "../changes/unchanged-work.js";
import type { Watcher } from "../changes/watcher.js";
import type { BatchOutcome, JobFailure } from "../parallel-error.js";
import { Service } from "../service.js";
import { report } from "./failures.js";
import type { JobEnding, TaskSetting } from "./job-run.js";
import { JobRun } from "./job-run.js";
import type { Entry, JobSource } from "./job-source.js";
import { Progress } from "./progress.js";

export const changes = lazy<typeof import("#changes")>(() => require("#changes"));

export interface BatchOptions extends UnchangedOptions {
  readonly concurrency: number;
  readonly failFast: boolean;
  readonly progress: boolean;
  readonly watch: boolean;
  /** Echo the output of every job. */
  readonly verbose?: boolean;
  /** Show nothing but failures. */
  readonly quiet?: boolean;
  /** What the command line of `tasks` has for a job. */
  readonly taskOf?: (entry: Entry) => TaskSetting;
  /** Hears of a failure that would otherwise not be told until the script is stopped. */
  readonly onLateFailure?: (failure: JobFailure) => void;
}

/** The scheduler: one call of `parallel`, `tasks` or a service's `use`. */
export class Batch {
  readonly outcome: BatchOutcome = { results: [], failures: [], started: 0, stopped: [], skipped: [] };
  /** That of the first job that has failed, also under `.nothrow()`. */
  exitCode = 0;
  readonly #source: JobSource;
  readonly #options: BatchOptions;
  readonly #outer = callerContext();
  #progress: Progress | undefined;
  readonly #body: Body;
  readonly #jobs = new Map<Entry, JobRun>();
  /** Those of the jobs that are services, and whether each is ready. The rest take a slot each. */
  readonly #services = new Map<Entry, boolean>();
  readonly #hasServed = new Set<Entry>();
  /** The failures that `onLateFailure` has not heard of. */
  readonly #untold: JobFailure[] = [];
  readonly #site: CallSite;
  #watcher: Watcher | undefined;
  #unchanged: UnchangedWork | undefined;
  /** A job has ended or become ready since the last rest, and may have written files. */
  #hasWorked = false;
  /** Set while nothing is left to do until a service ends or a file changes. */
  #restingSince: number | undefined;
  /** Resolves at the next event that the loop has to act on. */
  #event = deferred();
  /** The list itself threw, or held something that cannot be run. */
  #broken: { readonly error: unknown } | undefined;

  constructor(source: JobSource, options: BatchOptions, site: CallSite) {
    this.#source = source;
    this.#options = options;
    this.#site = site;
    const onExit = (): void => {
      for (const { error } of this.#untold.splice(0)) report(error);
    };
    this.#body = new Body({ name: () => "parallel()", site, onStop: () => this.#close(), onExit });
  }

  /** Starts the jobs as slots come free, and waits for all of them. `judge` gives the value, or throws for the failures. */
  async work<Value>(judge: (outcome: BatchOutcome) => Value): Promise<Value> {
    const body = this.#body;
    const refusal = body.admission();
    if (refusal) await refusal;
    this.#progress = this.#options.progress
      ? new Progress(this.#source, this.#outer.activity, this.#options.quiet)
      : undefined;
    const outcome = await body.run(async () => {
      this.#lookForChanges();
      await this.#schedule();
      this.#watcher?.close();
      this.#untold.length = 0;
      this.#progress?.rest();
      if (this.#broken) throw this.#broken.error;
      return body.stopped && this.outcome.failures.length === 0 ? undefined : judge(this.outcome);
    });
    return body.deliver(outcome) as Promise<Value>;
  }

  #lookForChanges(): void {
    try {
      // What fakes and dry runs do says nothing of the real files.
      if (this.#source.entries.some(({ inputs }) => inputs) && !currentInterceptor())
        this.#unchanged = new (changes().UnchangedWork)(this.#options, this.#site);
      if (this.#options.watch) this.#watch();
    } catch (error) {
      this.#break(error);
    }
  }

  #watch(): void {
    this.#watcher = new (changes().Watcher)(this.#source.entries, parentAt(this.#outer.place).cwd, this.#site, {
      restingFor: () => now() - (this.#restingSince ?? now()),
      hasServices: () => this.#services.size > 0,
      failed: (error) => this.#break(error),
      changed: (entries, message) => {
        if (this.#progress && !this.#options.quiet) display().log(`${message}\n`);
        const wasAtRest = this.#restingSince !== undefined;
        this.#restingSince = undefined;
        this.#skip(this.#source.invalidate(entries, wasAtRest));
        this.#event.resolve();
      },
    });
  }

  async #schedule(): Promise<void> {
    const hasSlot = (): boolean => this.#jobs.size - this.#services.size < this.#options.concurrency;
    for (let sliceStart = now(); ; ) {
      if (now() - sliceStart > TIME_SLICE && hasSlot()) {
        // Each start blocks the thread for its spawns.
        await nextTurn();
        sliceStart = now();
      }
      owner().catchUp();
      const hold = whileInterrupted();
      if (hold) await hold;
      this.#event = deferred();
      const unwanted = this.#source.unwanted();
      for (const entry of unwanted) this.#jobs.get(entry)?.stop({ why: "a service that it needs has failed" });
      if (this.#startNext(hasSlot())) continue;
      if (!hasSlot()) this.#progress?.watchSlots(() => (hasSlot() ? [] : this.#source.blocked()));
      const isClosed = this.#body.stopped !== undefined;
      if (this.#jobs.size === 0 && (isClosed || !this.#watcher)) return;
      const areAllReady = this.#jobs.size === this.#services.size && [...this.#services.values()].every(Boolean);
      if (areAllReady && unwanted.length === 0) this.#rest();
      else if (this.#watcher && !isClosed) this.#tellFailures();
      await this.#event.promise;
    }
  }

  #rest(): void {
    this.#progress?.rest();
    this.#tellFailures();
    if (this.#progress && !this.#options.quiet && this.#restingSince === undefined) {
      const names = [...this.#jobs.values()].map(({ name }) => show(name)).join(", ");
      display().log(this.#watcher ? "Watching for changes.\n" : `Running ${names} until the script is stopped.\n`);
    }
    this.#restingSince ??= now();
    this.#hasWorked = false;
  }

  #tellFailures(): void {
    for (const failure of this.#untold.splice(0)) this.#options.onLateFailure?.(failure);
    // A failure waits for the next change, and is then forgotten.
    if (this.#watcher) for (const list of ["failures", "stopped", "skipped"] as const) this.outcome[list].length = 0;
  }

  /** Gives the job, if there was one to start. */
  #startNext(hasSlot: boolean): Entry | undefined {
    let entry: Entry | undefined;
    try {
      entry = this.#source.next(hasSlot);
      if (entry) this.#start(entry);
    } catch (error) {
      if (entry) this.#forget(entry, false);
      this.#break(error);
      this.#event.resolve();
    }
    return entry;
  }

  #start(entry: Entry): void {
    const { verbose = isVerbose(), taskOf } = this.#options;
    const seen = this.#watcher?.starting(entry, this.#hasWorked);
    const job = new JobRun(entry, {
      changed: seen?.changed ?? [],
      outer: this.#outer,
      progress: this.#progress,
      results: this.outcome.results,
      task: taskOf?.(entry),
      isRerun: this.#hasServed.has(entry),
      prefixOf: (name) => (verbose ? this.#label(entry, name, this.#source.entries) : undefined),
      serves: (state) => this.#serves(entry, state),
    });
    this.#jobs.set(entry, job);
    const attempt = {
      inputs: () => seen?.inputs(),
      run: () => job.start(),
      skip: (why: "up to date" | "stopped") => job.skip(why),
      hasServed: () => job.service !== undefined,
    };
    (this.#unchanged?.start(entry, attempt) ?? job.start()).then(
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
    this.#hasWorked = true;
    this.#source.serves(entry, state);
    // This service may make earlier ones last too, so each is looked at again.
    const peers = this.#source.entries.filter(({ work }) => work instanceof Service || typeof work === "function");
    for (const each of this.#services.keys()) {
      const job = this.#jobs.get(each);
      if (this.#source.isLasting(each) && !this.#options.quiet)
        job?.service?.showLines(this.#label(each, job.name, peers));
    }
    this.#event.resolve();
  }

  #finish(entry: Entry, job: JobRun, { fate, failure, exitCode }: JobEnding): void {
    if (fate === "stopped") this.outcome.stopped.push(job.name);
    this.#forget(entry, fate === "ok");
    if (fate === "failed") this.exitCode ||= exitCode ?? 1;
    if (fate !== "failed" || !failure) return;
    this.outcome.failures.push(failure);
    this.#untold.push(failure);
    if (this.#options.failFast) this.#body.halt({ why: `the job ${show(job.name)} has failed` });
  }

  #forget(entry: Entry, succeeded: boolean): void {
    this.#jobs.delete(entry);
    this.#hasWorked = true;
    this.#services.delete(entry);
    this.#skip(this.#source.ended(entry, succeeded));
    this.#event.resolve();
  }

  #skip(entries: readonly Entry[]): void {
    for (const { key = "" } of entries) {
      this.outcome.skipped.push(key);
      this.#progress?.skipped(key);
    }
  }

  /** Lets no further job start. Each service is stopped once nothing that needs it runs. */
  #close(): void {
    try {
      this.#skip(this.#source.close());
    } catch (error) {
      this.#broken ??= { error };
    }
    this.#event.resolve();
  }

  #break(error: unknown): void {
    this.#broken ??= { error };
    this.#body.halt({ why: "parallel() has failed" });
  }
}
