import { callSite } from "../base/call-site.js";
import { checkFunction, checkSignal, refuse } from "../base/options.js";
import { platform } from "../engine/platform/current.js";
import { findStage } from "../result/assemble.js";
import type { Labels, PerStage, Result } from "../result/result.js";
import type { Run } from "./run.js";
import type { Stage } from "./state/stage.js";
import { listedStages } from "./state/task.js";
import { UnheardFailure } from "./unheard-failure.js";

/** One stage of a run in progress. */
export interface RunningStage {
  /** The program and its arguments, secrets masked. */
  readonly argv: readonly string[];
  /** The name given with `.as()`. */
  readonly label: string | undefined;
  /** The process id; `undefined` for a function stage, and until a later step of a sequence starts. */
  readonly pid: number | undefined;
  /** `true` once a built-in command has started in place of a program. It has no pid. */
  readonly builtin?: true | undefined;
}

/** @internal */
export function liveView(run: Run, stage: Stage): RunningStage {
  const view = {
    label: stage.plan.label,
    get argv() {
      return stage.shownArgv.map(run.context.masker.mask);
    },
    get pid() {
      return stage.child?.pid;
    },
  };
  return Object.defineProperty(view, "builtin", { get: () => stage.isBuiltin || undefined });
}

/**
 * A run in progress, from `.start()`. A failure is thrown only by {@link wait}, so a handle that is never
 * awaited causes no unhandled rejection. If nobody asks for the result, a failure is told as a warning.
 *
 * That warning comes when the handle is disposed of or collected, and at the latest when the script ends. There is
 * none after `wait()`, `onExit()`, `stop()`, `kill()`, `detach()` or `.nothrow()`.
 *
 * @example
 * ```ts
 * import { cmd } from "pipewright";
 *
 * await using server = cmd("sleep", 60).start();
 * console.log(server.pids);
 * ```
 */
export class Running<Names extends Labels = Labels, Stage extends RunningStage = RunningStage>
  implements AsyncDisposable
{
  /** Every stage, left to right. */
  readonly stages: PerStage<Names, Stage>;
  readonly #run: Run;
  readonly #unheard: UnheardFailure;
  #result: Result | undefined;
  #detached = false;
  #waited: Promise<Result> | undefined;

  /** @internal */
  constructor(run: Run, stages: readonly RunningStage[] = listedStages(run.task).map((stage) => liveView(run, stage))) {
    this.#run = run;
    this.stages = stages as PerStage<Names, Stage>;
    void run.start().then(({ result }) => {
      this.#result = result;
    });
    this.#unheard = new UnheardFailure(run, this);
  }

  /** `undefined` while the run goes on, and then its result. */
  get result(): Result<Names> | undefined {
    if (this.#result) this.#unheard.dismiss();
    return this.#result as Result<Names> | undefined;
  }

  /** Calls back with the result when the run ends, however it ends, or soon if it has. What the callback throws is uncaught. */
  onExit(callback: (result: Result<Names>) => unknown): this {
    checkFunction("onExit()", callback);
    this.#unheard.dismiss();
    void this.#run.start().then(({ result }) => callback(result as Result<Names>));
    return this;
  }

  /** The process id of each stage. */
  get pids(): PerStage<Names, number | undefined> {
    return this.stages.map((stage) => stage.pid) as PerStage<Names, number | undefined>;
  }

  /** The stage named with `.as(label)`. */
  stage(label: Names[number] & string): Stage {
    return findStage<Stage>(this.stages, label);
  }

  /** Waits for the end of the run, and throws a {@link PipelineError} if it failed. */
  wait(): Promise<Result<Names>> {
    this.#unheard.dismiss();
    this.#run.context.keepAlive(true);
    this.#waited ??= this.#run.result();
    return this.#waited as Promise<Result<Names>>;
  }

  /**
   * Sends one signal to each running stage, and says whether there was any. It does not escalate, or reach
   * descendants. Unlike `stop()`, it does not wait for them.
   */
  kill(signal: NodeJS.Signals = "SIGTERM"): boolean {
    checkSignal("kill()", signal);
    if (!platform.hasSignals && !/^SIG(?:TERM|KILL|INT|QUIT|HUP|BREAK|ABRT)$/.test(signal))
      refuse("kill()", signal, "a signal that ends a program, since this system has no others");
    const wasRunning = this.#run.stages.filter((stage) => stage.kill(signal)).length > 0;
    if (wasRunning && /^SIG(?:TERM|KILL|INT|QUIT)$/.test(signal)) this.#unheard.dismiss();
    return wasRunning;
  }

  /** Ends the whole tree as `.stopWith()` says, and resolves with the result. It never throws. */
  stop(): Promise<Result<Names>> {
    this.#unheard.dismiss();
    return this.#run.stop() as Promise<Result<Names>>;
  }

  /**
   * Lets the run outlive the parent, and the parent exit without it.
   *
   * Captured output that comes after the parent's exit is discarded. Whatever needs the parent stops with it: limits,
   * later steps, function stages and `atomic` files.
   */
  detach(): this {
    this.#detached = true;
    this.#unheard.dismiss();
    this.#run.detach(callSite());
    return this;
  }

  /** Stops and reaps the run, unless it was detached. */
  async [Symbol.asyncDispose](): Promise<void> {
    // Leaving the block asks for no result, and nobody can ask after it.
    this.#unheard.tell();
    if (!this.#detached) await this.stop();
  }
}
