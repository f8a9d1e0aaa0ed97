import { lazy } from "../../base/lazy.js";
import { show } from "../../base/show.js";
import type { Pipeline } from "../../builder/pipeline.js";
import type { Activity, Fate } from "../../display/activity.js";
import type { CallerContext } from "../../run/state/caller-context.js";
import type { Stop, Stoppable } from "../../run/state/lifetime.js";
import { stageAt } from "../../run/state/task.js";
import { Body } from "../bodies/body.js";
import type { JobContext } from "../jobs.js";
import type { JobFailure } from "../parallel-error.js";
import { Service } from "../service.js";
import type { ServiceRun } from "../services/service-run.js";
import { checkUsage, newUsage } from "../usage.js";
import { nameOfFailure, noteFailure, noteTolerated } from "./failures.js";
import { jobContext } from "./job-context.js";
import type { Entry } from "./job-source.js";
import { endingOf, runOf } from "./pipeline-job.js";
import type { Progress } from "./progress.js";

const services = lazy<typeof import("#services")>(() => require("#services"));

/** What a job has of its batch. */
export interface JobSetting {
  readonly outer: CallerContext;
  readonly progress: Progress | undefined;
  readonly args: readonly string[];
  /** The result of each job so far, by its index. */
  readonly results: unknown[];
  /** It has run before, so its port may not be free at once. */
  readonly isRerun: boolean;
  /** What stands before the job's lines if all output is shown. */
  prefixOf(name: string): string | undefined;
  serves(state: "starting" | "ready"): void;
}

export interface JobEnding {
  readonly fate: Fate;
  readonly failure?: JobFailure | undefined;
}

/** One run of one job, from its row's start to its end. */
export class JobRun {
  readonly #entry: Entry;
  readonly #setting: JobSetting;
  #name: () => string;
  #activity: Activity | undefined;
  /** Its run or its body. */
  #lifetime: Stoppable | undefined;
  /** Set once the job has turned out to be one. */
  service: ServiceRun | undefined;

  constructor(entry: Entry, setting: JobSetting) {
    this.#entry = entry;
    this.#setting = setting;
    this.#name = () => entry.key ?? `function ${entry.index + 1}`;
  }

  get name(): string {
    return this.#name();
  }

  /** Throws only for a pipeline that can never run. */
  start(): Promise<JobEnding> {
    const { work, key } = this.#entry;
    if (typeof work === "function") return this.#call(work);
    if (work instanceof Service) {
      const run = this.#serviceRun(work);
      this.#name = () => key ?? run.name;
      this.#show();
      return this.#serve(run);
    }
    if (work) return this.#run(work);
    this.#show();
    return Promise.resolve(this.#end("ok"));
  }

  stop(why: Stop): void {
    if (this.service?.isAlive) this.service.stop();
    else this.#lifetime?.halt(why);
  }

  #show(name = (): string => this.name): Activity | undefined {
    const { progress, outer, prefixOf } = this.#setting;
    this.#activity = progress?.started(name());
    if (this.#activity) this.#activity.prefix = prefixOf(name()) ?? this.#activity.prefix;
    return this.#activity ?? outer.activity;
  }

  #end(fate: Fate, failure?: Omit<JobFailure, "index">): JobEnding {
    const { progress, outer } = this.#setting;
    if (failure && fate === "failed") noteFailure(failure.error, failure.name, this.#activity ?? outer.activity);
    if (this.#activity) progress?.ended(this.#activity, fate);
    return { fate, failure: failure && { ...failure, index: this.#entry.index } };
  }

  #run(pipeline: Pipeline): Promise<JobEnding> {
    const { results } = this.#setting;
    const run = runOf(pipeline);
    const given = this.#entry.key ?? stageAt(run.task, 1).plan.label;
    this.#name = () => given ?? run.name;
    run.context.activity = this.#show();
    this.#lifetime = run;
    return endingOf(run).then(({ result, fate, error, tolerated }) => {
      results[this.#entry.index] = result;
      const ending = this.#end(fate, error && { name: given, kind: "pipeline", error });
      if (tolerated && this.#activity) noteTolerated(tolerated, this.#activity);
      return ending;
    });
  }

  async #call(job: (context: JobContext) => unknown): Promise<JobEnding> {
    const { index, key, needs, code = job } = this.#entry;
    const { results, args } = this.#setting;
    const given = key ?? (job.name || undefined);
    const [activity, usage] = [this.#show(() => given ?? `job ${index + 1}`), newUsage()];
    const own = this.#activity;
    if (own) own.isUnnamed = given === undefined;
    this.#name = () => own?.name ?? given ?? `function ${index + 1}`;
    const needed = Object.fromEntries(needs.map((need) => [need.key, results[need.index]]));
    const body = new Body({ name: () => `the job ${show(this.name)}`, code });
    this.#lifetime = body;
    results[index] = undefined;
    let served: JobEnding | undefined;
    // What the function has deferred waits for the end of a service that it returns.
    body.takeOver = async (value) => {
      if (value instanceof Service) served = await this.#serve(this.#serviceRun(value));
    };
    const outcome = await body.run(() => job(jobContext(body, activity, needed, args)), { activity, usage });
    if (served && (served.failure || outcome.fate !== "failed")) return served;
    if ("value" in outcome && !(outcome.value instanceof Service)) results[index] = outcome.value;
    if (outcome.fate === "ok") {
      checkUsage(usage, () => `The job ${show(this.name)}`);
      if (own?.isUnnamed) own.name = own.firstName ?? own.name;
      return this.#end("ok");
    }
    const { error, fate } = outcome;
    // It must not go by a command that succeeded.
    if (own?.isUnnamed) own.name = nameOfFailure(error) ?? `job ${index + 1}`;
    return this.#end(fate, { name: own?.name ?? given, kind: "function", error });
  }

  #serviceRun({ description }: Service): ServiceRun {
    this.service = new (services().ServiceRun)(description, this.#setting.isRerun);
    return this.service;
  }

  async #serve(run: ServiceRun): Promise<JobEnding> {
    const { progress, results, outer, serves } = this.#setting;
    const activity = this.#activity;
    let wasReady = false;
    serves("starting");
    const error = await run.live(activity ?? outer.activity, (ready) => {
      wasReady = true;
      results[this.#entry.index] = ready;
      if (activity) progress?.ended(activity, "ready");
      serves("ready");
    });
    const failure = error && ({ name: this.#entry.key, kind: "pipeline", error } as const);
    if (!wasReady) return this.#end(failure ? "failed" : "stopped", failure);
    // Its row has ended already.
    this.#activity = undefined;
    if (failure && activity) progress?.crashed(activity);
    return this.#end(failure ? "failed" : "ok", failure);
  }
}
