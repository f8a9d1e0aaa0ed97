import { lazy } from "../../base/lazy.js";
import { show } from "../../base/show.js";
import { isRecord } from "../../base/types.js";
import { descriptionOf } from "../../builder/description.js";
import type { Pipeline } from "../../builder/pipeline.js";
import type { Activity, ActivityEcho, Fate } from "../../display/activity.js";
import { watchExitCode } from "../../engine/owner/exit.js";
import { PipelineError } from "../../result/error.js";
import type { CallerContext } from "../../run/state/caller-context.js";
import { display } from "../../run/state/display.js";
import type { Stop, Stoppable } from "../../run/state/lifetime.js";
import { stageAt } from "../../run/state/task.js";
import { Body } from "../bodies/body.js";
import type { JobContext } from "../jobs.js";
import type { JobFailure } from "../parallel-error.js";
import { isCleanExit, ScriptError } from "../script-error.js";
import { Service } from "../service.js";
import type { LiveService } from "../services/index.js";
import { checkUsage, newUsage } from "../usage.js";
import { nameOfFailure, noteFailure, noteTolerated } from "./failures.js";
import { jobContext, needsOf } from "./job-context.js";
import type { Entry } from "./job-source.js";
import { endingOf, runOf } from "./pipeline-job.js";
import type { Progress } from "./progress.js";
import { Returned, showIfHidden } from "./returned.js";

const services = lazy<typeof import("#services")>(() => require("#services"));

/** What a task has of the command line, and how its output is shown. */
export interface TaskSetting extends Pick<JobContext, "args" | "options"> {
  /** Its pipeline or its service, with the arguments. */
  readonly work: Entry["work"];
  readonly echo: ActivityEcho | undefined;
  readonly showsStdout: boolean;
}

/** What a job has of its batch. */
export interface JobSetting {
  readonly outer: CallerContext;
  readonly progress: Progress | undefined;
  readonly task: TaskSetting | undefined;
  /** The files that have caused this run, while watching. */
  readonly changed: readonly string[];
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
  readonly exitCode?: number;
  /** Its function has returned, but with a failed result, `process.exitCode` set or a run under way. It is not up to date then. */
  readonly isDoubtful?: boolean;
}

/** Whether a function's value holds a failure, or work that is still to run. It looks as deep as `Promise.allSettled` nests. */
function holdsUndoneWork(value: unknown, depth = 3): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (descriptionOf(value) || Symbol.asyncIterator in value) return true;
  if (Array.isArray(value)) return depth > 0 && value.some((each) => holdsUndoneWork(each, depth - 1));
  if (!isRecord(value)) return false;
  if ("stages" in value) return value.ok === false;
  // A getter is the user's code, and is not called.
  const fields = Object.values(Object.getOwnPropertyDescriptors(value)).map((field) => field.value);
  return ("reason" in value && value.status === "rejected") || holdsUndoneWork(fields, depth);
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
  service: LiveService | undefined;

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
    const [{ key }, { work }] = [this.#entry, this.#setting.task ?? this.#entry];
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

  /** Ends it without running it. */
  skip(why: "up to date" | "stopped"): JobEnding {
    this.#setting.results[this.#entry.index] = undefined;
    this.#setting.progress?.skipped(this.name, why === "stopped" ? "skipped" : why);
    return { fate: why === "stopped" ? why : "ok" };
  }

  stop(why: Stop): void {
    if (this.service?.isAlive) this.service.stop();
    else this.#lifetime?.halt(why);
  }

  #show(name = (): string => this.name): Activity | undefined {
    const { progress, outer, prefixOf, task } = this.#setting;
    const prefix = progress && prefixOf(name());
    const echo = prefix === undefined ? task?.echo : display().verboseEcho(prefix);
    this.#activity = progress?.started(name(), {
      echo,
      isHeading: echo !== undefined && echo.prefix === undefined,
    });
    return this.#activity ?? outer.activity;
  }

  #end(fate: Fate, failure?: Omit<JobFailure, "index">): JobEnding {
    const { progress, outer } = this.#setting;
    if (failure && fate === "failed") noteFailure(failure.error, failure.name, this.#activity ?? outer.activity);
    if (this.#activity) progress?.ended(this.#activity, isCleanExit(failure?.error) ? "ok" : fate);
    return { fate, failure: failure && { ...failure, index: this.#entry.index } };
  }

  #run(pipeline: Pipeline): Promise<JobEnding> {
    const { results } = this.#setting;
    const run = runOf(pipeline);
    const given = this.#entry.key ?? stageAt(run.task, 1).plan.label;
    this.#name = () => given ?? run.name;
    run.context.activity = this.#show();
    run.context.showsStdout = this.#setting.task?.showsStdout ?? false;
    this.#lifetime = run;
    return endingOf(run).then(({ result, fate, error, tolerated }) => {
      results[this.#entry.index] = result;
      const ending = this.#end(fate, error && { name: given, kind: "pipeline", error });
      if (tolerated && this.#activity) noteTolerated(tolerated, this.#activity);
      return { ...ending, exitCode: result.exitCode };
    });
  }

  async #call(job: (context: JobContext) => unknown): Promise<JobEnding> {
    const { index, key, code = job } = this.#entry;
    const { results, task, changed } = this.#setting;
    const given = key ?? (job.name || undefined);
    const [activity, usage] = [this.#show(() => given ?? `job ${index + 1}`), newUsage()];
    const own = this.#activity;
    if (own) own.isUnnamed = given === undefined;
    this.#name = () => own?.name ?? given ?? `function ${index + 1}`;
    const body = new Body({ name: () => `the job ${show(this.name)}`, code });
    this.#lifetime = body;
    results[index] = undefined;
    let served: JobEnding | undefined;
    // What the function has deferred waits for the end of a service that it returns.
    body.takeOver = async (value) => {
      const code = exitCodeSet?.();
      if (code)
        throw new ScriptError(`process.exitCode was set to ${code} while the task ${show(this.name)} ran.`, code);
      if (value instanceof Service) served = await this.#serve(this.#serviceRun(value));
    };
    const context = jobContext(body, activity, { needs: needsOf(this.#entry, results), changed, ...task });
    const returns = task?.showsStdout ? new Returned() : undefined;
    const call = (): unknown => (returns ? returns["pipewright task"](job, context) : job(context));
    const exitCodeSet = task && watchExitCode();
    const outcome = await body.run(call, { activity, usage, returns });
    if (returns && outcome.fate === "ok") await showIfHidden(outcome.value, own);
    if (served && (served.failure || outcome.fate !== "failed")) return served;
    if ("value" in outcome && !(outcome.value instanceof Service)) results[index] = outcome.value;
    if (outcome.fate === "ok") {
      const hasRun = checkUsage(usage, () => `The job ${show(this.name)}`);
      if (own?.isUnnamed) own.name = own.firstName ?? own.name;
      const isDoubtful =
        !hasRun || holdsUndoneWork(outcome.value) || Boolean(process.exitCode) || body.children.size > 0;
      return { ...this.#end("ok"), isDoubtful };
    }
    const { error, fate } = outcome;
    // It must not go by a command that succeeded.
    if (own?.isUnnamed) own.name = nameOfFailure(error) ?? `job ${index + 1}`;
    return this.#end(fate, { name: own?.name ?? given, kind: "function", error });
  }

  #serviceRun({ description }: Service): LiveService {
    this.service = services().liveService(description, this.#setting.isRerun);
    return this.service;
  }

  async #serve(run: LiveService): Promise<JobEnding> {
    const { progress, results, outer, serves } = this.#setting;
    const activity = this.#activity;
    let wasReady = false;
    // A service's lines are shown only if it lasts.
    if (activity && !activity.echo?.withStdout) activity.echo = undefined;
    serves("starting");
    const error = await run.live(activity ?? outer.activity, (ready) => {
      wasReady = true;
      results[this.#entry.index] = ready;
      if (activity) progress?.ended(activity, "ready");
      serves("ready");
    });
    const failure =
      error &&
      ({ name: this.#entry.key, kind: error instanceof PipelineError ? "pipeline" : "function", error } as const);
    if (!wasReady) return this.#end(failure ? "failed" : "stopped", failure);
    // Its row has ended already.
    this.#activity = undefined;
    if (failure && activity) progress?.crashed(activity);
    return this.#end(failure ? "failed" : "ok", failure);
  }
}
