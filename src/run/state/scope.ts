import { type Deferred, deferred } from "../../base/promise.js";
import { messageOf } from "../../base/show.js";
import { nextTurn, now } from "../../base/timer.js";
import { terminate } from "../../engine/processes/terminate.js";
import type { TerminationOptions } from "../../engine/processes/termination.js";
import { Termination } from "../../engine/processes/termination.js";
import { ProcessTree } from "../../engine/processes/tree.js";
import { judge, type StopCause, type Verdict } from "../../result/verdict.js";
import type { Stage } from "./stage.js";
import { everyStage, type Task } from "./task.js";

/** The lifetime of one task: what stops it, and what has to be undone when it ends. */
export class Scope {
  readonly task: Task;
  readonly startedAt = now();
  stopping = false;

  /** Each puts an atomic file in place. They are called only if the task succeeds. */
  readonly commits: (() => void)[] = [];
  /** Hears of the first stop of this scope, or of one around or inside it. */
  onStopCause: ((stopCause: StopCause) => void) | undefined;
  /** Hears of output from any stage inside. */
  onActivity: (() => void) | undefined;

  readonly #parent: Scope | undefined;
  readonly #shielded: boolean;
  readonly #children = new Set<Scope>();
  #stopListeners: (() => void)[] = [];
  #closers: (() => void)[] = [];
  #cleanups: (() => Promise<unknown> | undefined)[] = [];
  #stopped: Deferred | undefined;
  #termination: Promise<void> | undefined;
  #announced = false;
  #closed = false;
  /** Why this very scope was stopped. Those inside it are `stopping` without a cause of their own. */
  #stopCause: StopCause | undefined;
  #overdue: StopCause | undefined;

  /** A `shielded` scope runs on when those around it are stopped. */
  constructor(task: Task, parent: Scope | undefined, shielded = false) {
    this.task = task;
    this.#parent = parent;
    this.#shielded = shielded;
    if (parent) parent.#children.add(this);
  }

  isWithin(outer: Scope): boolean {
    return this === outer || (this.#parent?.isWithin(outer) ?? false);
  }

  /** Ends every process inside, and lets nothing more start. Without a `stopCause`, the stop is not itself a failure. */
  stop(stopCause: StopCause | undefined, timing: TerminationOptions = {}): void {
    if (this.#closed || this.stopping) return;
    this.#stopCause = stopCause;
    const reached = this.#markStopping(false);
    const running = reached.flatMap(({ task: { stage } }) => (stage?.isRunning ? [stage] : []));
    for (const stage of running) stage.stopped = true;
    const termination = new Termination(
      this.tree([...running, ...everyStage(this.task).filter((stage) => !stage.isRunning)]),
      timing,
    );
    terminate(termination);
    for (const scope of reached) scope.#termination = termination.over.promise;
    // Listeners close pipes, and a process must not see that EOF before it has been signalled.
    void termination.begun.promise.then(() => {
      for (const scope of reached) scope.#announceStop();
    });
    if (!stopCause) return;
    const told = [...reached];
    for (let outer = this.#parent; outer; outer = outer.#parent) told.push(outer);
    for (const scope of told) {
      const { onStopCause } = scope;
      scope.onStopCause = undefined;
      onStopCause?.(stopCause);
    }
  }

  /** Its time is up, though it is not stopped yet. What has ended by now still counts, but nothing more may start. */
  markOverdue(stopCause: StopCause): void {
    this.#overdue ??= stopCause;
    // Where children are polled for, their end may not be seen for some time.
    for (const { child } of everyStage(this.task)) child?.reapNow?.();
  }

  /** Called before a step or a try starts. */
  stopIfOverdue(): void {
    if (this.#overdue) this.stop(this.#overdue);
    else if (!this.#shielded) this.#parent?.stopIfOverdue();
  }

  /** If the scope was stopped, resolves when every process that the stop reached is gone. */
  treesEnded(): Promise<void> | undefined {
    return this.#termination;
  }

  /** Output can outlive its task, and then the scope around that answers for it. */
  nearestOpen(): Scope | undefined {
    return this.#closed ? this.#parent?.nearestOpen() : this;
  }

  /** Stops for an error in the caller's code. */
  fail(what: string, cause: unknown): void {
    this.nearestOpen()?.stop({ reason: "error", message: `failed because ${what}: ${messageOf(cause)}`, cause });
  }

  /** The processes of some stages of this scope, told apart from those of the run's other stages. */
  tree(stages: readonly Stage[]): ProcessTree {
    let root: Scope = this;
    while (root.#parent) root = root.#parent;
    const own = new Set(stages);
    return new ProcessTree({
      stages,
      neighbours: everyStage(root.task).filter((stage) => !own.has(stage)),
    });
  }

  /** For a parent that is exiting and will never return to the event loop. Gives the function that closes everything. */
  abandon(): () => void {
    const reached = this.#markStopping(true);
    for (const scope of reached) scope.#announceStop();
    return () => {
      for (const scope of reached.reverse()) scope.close();
    };
  }

  #markStopping(all: boolean, reached: Scope[] = []): Scope[] {
    this.stopping = true;
    reached.push(this);
    for (const child of this.#children)
      if (all || !(child.#shielded || child.stopping)) child.#markStopping(all, reached);
    return reached;
  }

  #announceStop(): void {
    this.#announced = true;
    for (const listener of this.#stopListeners.splice(0)) listener();
    this.#stopped?.resolve();
  }

  /** Called once the processes have been signalled, or at once if they already have. */
  onStop(listener: () => void): void {
    if (this.#announced) listener();
    else this.#stopListeners.push(listener);
  }

  /** Waits for `promise`, but only for one turn of the event loop once the scope is stopping. */
  unlessStopped<Value>(promise: Promise<Value>): Promise<Value | undefined> {
    this.#stopped ??= deferred();
    if (this.#announced) this.#stopped.resolve();
    let settled = false;
    const watched = promise.finally(() => {
      settled = true;
    });
    const givenUp = this.#stopped.promise.then(() => (settled ? undefined : nextTurn()));
    return Promise.race([watched, givenUp as Promise<undefined>]);
  }

  /** `cleanup` runs when the stages have ended, and the scope waits for its promise, which must not reject. */
  beforeClose(cleanup: () => Promise<unknown> | undefined): void {
    this.#cleanups.push(cleanup);
  }

  runCleanups(): Promise<unknown> | undefined {
    const waits = this.#cleanups.splice(0).flatMap((cleanup) => cleanup() ?? []);
    return waits.length > 0 ? this.unlessStopped(Promise.all(waits)) : undefined;
  }

  /** `closer` must not throw. */
  onClose(closer: () => void): void {
    this.#closers.push(closer);
  }

  close(): void {
    this.#closed = true;
    if (this.#parent) this.#parent.#children.delete(this);
    for (const closer of this.#closers.splice(0).reverse()) closer();
  }

  /** Closes the scope, and adds why it was stopped to the verdict on what ran in it. */
  conclude(body: Verdict<Stage>): Verdict<Stage> {
    this.close();
    return this.#stopCause
      ? judge({ kind: "stopped", body, stopCause: this.#stopCause, tolerated: this.task.inherited.nothrow })
      : body;
  }

  touch(): void {
    this.onActivity?.();
    this.#parent?.touch();
  }
}
