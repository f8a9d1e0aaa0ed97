import { type CallSite, pointAt } from "../base/call-site.js";
import { twoTurns } from "../base/timer.js";
import type { End } from "../engine/end.js";
import { maskerFor } from "../plan/contents.js";
import { checkDepth } from "../plan/depth.js";
import type { Plan } from "../plan/plan.js";
import { OUTERMOST } from "../plan/surroundings.js";
import { type Charge, PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";
import { execute } from "./execute.js";
import { type Report, report } from "./report.js";
import { vet } from "./start/vet.js";
import type { Unrepeatable } from "./start/vet-retry.js";
import type { Outlet } from "./state/outlet.js";
import { Scope } from "./state/scope.js";
import { Shared } from "./state/shared.js";
import { FdTable, NULL_SLOT, SharedSlot } from "./state/slots.js";
import type { Stage } from "./state/stage.js";
import { createTask, everyStage, type Task } from "./state/task.js";
import { dismiss, guard, isLastGuarded, parentSettled, type Ward } from "./supervise/parent-exit.js";
import { createTap, stderrCapture } from "./wiring/capture.js";

/** One run of a plan. Making it throws for a plan that can never work; once started, it always comes to a report. */
export class Run implements Ward {
  readonly shared: Shared;
  readonly task: Task;
  readonly scope: Scope;
  readonly site: CallSite;
  /** Every stage, nested ones included. */
  readonly stages: readonly Stage[];
  #done: Promise<Report> | undefined;

  constructor(plan: Plan, site: CallSite, outlet: Outlet, outside: Unrepeatable = {}) {
    checkDepth(plan);
    this.shared = new Shared(outlet, maskerFor([plan]));
    this.task = createTask(plan, OUTERMOST);
    this.scope = new Scope(this.task, undefined);
    this.site = site;
    this.stages = everyStage(this.task);
    vet(this.shared, this.task, outside);
  }

  /** Starts the run the first time that it is called. `stdin` is taken over. */
  start(stdin?: End): Promise<Report> {
    this.#done ??= this.#supervise(stdin);
    return this.#done;
  }

  async #supervise(stdin: End | undefined): Promise<Report> {
    const { shared: run, task, scope, stages } = this;
    if (!run.interceptor?.dry) guard(this, run.engine);
    const tap = createTap(run, scope);
    const fds = new FdTable()
      .set(0, stdin ? SharedSlot.of(stdin) : NULL_SLOT)
      .setStdout(tap.slot)
      .set(2, stderrCapture(run));
    const linger = stages.reduce((longest, { around }) => Math.max(longest, around.linger), 0);
    const frame = { run, scope, fds, tap, launch: undefined, terminal: undefined };
    const judged = execute(task, frame, (inner) => run.drains.settle(inner, linger, run.outlet.waitsForEof));
    if (stages.some((stage) => stage.startedAt === undefined)) run.freezeEnv();
    const body = await judged;
    if (scope.stopping) await scope.treesEnded();
    const verdict = scope.conclude(body);
    this.discard();
    const finished = report(run, task, verdict, { time: scope.startedAt, offset: 0 });
    // A signal that came with the last exit, as Ctrl-C does, is still on its way to our listener and would be lost with it.
    if (isLastGuarded(this)) await twoTurns();
    await parentSettled();
    dismiss(this);
    return finished;
  }

  discard(): void {
    this.shared.drains.discard();
    this.shared.outlet.end();
  }

  /** The result, or the error that it calls for. */
  async result(): Promise<Result> {
    const { result, charge } = await this.start();
    if (charge) throw this.error(charge);
    return result;
  }

  error(charge: Charge): PipelineError {
    return pointAt(new PipelineError(charge), this.site);
  }

  async stop(): Promise<Result> {
    this.shared.keepAlive(true);
    this.scope.stop({ reason: "stop", message: "was stopped by .stop()" });
    return (await this.start()).result;
  }

  detach(): void {
    dismiss(this);
    this.shared.detached = true;
    this.shared.keepAlive(false);
    for (const { child } of this.stages) child?.detach?.();
  }
}
