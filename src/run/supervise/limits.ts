import { sharedListener } from "../../base/shared-listener.js";
import { messageOf } from "../../base/show.js";
import { catchUp, now, Timer } from "../../base/timer.js";
import { formatDuration, formatSize, MiB } from "../../base/units.js";
import { ProcessSnapshot } from "../../engine/processes/snapshot.js";
import type { StopCause } from "../../result/verdict.js";
import type { RunContext } from "../state/context.js";
import type { Frame } from "../state/frame.js";
import type { Scope } from "../state/scope.js";
import { everyStage } from "../state/task.js";

const SAMPLE_INTERVAL = 50;

let latest: ProcessSnapshot | undefined;

const onAbort = sharedListener<AbortSignal>((signal, listener) => {
  signal.addEventListener("abort", listener);
  return () => signal.removeEventListener("abort", listener);
});

/** Has the task's limits and signals stop its scope. */
export function armLimits({ context, task, scope }: Frame): void {
  const { timeout, signals, limit, retry } = task.plan.settings;
  if (retry) watchDeadline(context, scope, retry.timeoutPerTry);
  else watchDeadline(context, scope, timeout, signals);
  if (limit?.idle !== undefined) watchSilence(context, scope, limit.idle);
  if (limit?.memory !== undefined) watchMemory(scope, limit.memory);
}

export function causeOfAbort({ reason }: AbortSignal): StopCause {
  return { reason: "abort", message: `was aborted: ${messageOf(reason)}`, cause: reason };
}

/** That of `AbortSignal.timeout` is a limit on time like any other. */
export const hasTimedOut = (signal: AbortSignal): boolean => signal.reason?.name === "TimeoutError";

/** Stops `scope` when its time is up or one of the signals aborts. */
export function watchDeadline(
  context: RunContext,
  scope: Scope,
  timeout: number | undefined,
  signals: readonly AbortSignal[] = [],
): void {
  if (timeout !== undefined) {
    const stopCause = { reason: "timeout", message: `timed out after ${formatDuration(timeout)}` } as const;
    context.deadline(
      scope,
      timeout,
      () => scope.stop(stopCause),
      () => scope.markOverdue(stopCause),
    );
  }
  for (const signal of signals) {
    const abort = (): void => scope.stop(causeOfAbort(signal));
    const hear = (): void => {
      if (hasTimedOut(signal)) {
        scope.markOverdue(causeOfAbort(signal));
        void catchUp().then(abort);
      } else abort();
    };
    if (signal.aborted) abort();
    else scope.onClose(onAbort(signal, hear));
  }
}

/** Stops `scope` when none of its captured outputs has had a byte for `limit` milliseconds. */
function watchSilence(context: RunContext, scope: Scope, limit: number): void {
  let lastHeard = now();
  let open = true;
  const heard = (): void => {
    lastHeard = now();
  };
  const check = async (): Promise<void> => {
    for (const { child } of everyStage(scope.task)) child?.reapNow?.();
    await catchUp();
    context.outputs.catchUp(scope);
    if (context.outputs.isHeldUp(scope)) heard();
    const left = lastHeard + limit - now();
    if (left <= 0) scope.stop({ reason: "idle", message: `was silent for its idle limit of ${formatDuration(limit)}` });
    else if (open) timer = new Timer(left, check).keepAlive(keepsAlive);
  };
  let timer = new Timer(limit, check);
  let keepsAlive = true;
  scope.onActivity = heard;
  context.hold(scope, {
    keepAlive(on) {
      keepsAlive = on;
      timer.keepAlive(on);
    },
  });
  scope.onClose(() => {
    open = false;
    timer.cancel();
  });
}

/** Samples the resident memory of the whole tree, and stops `scope` when the sum passes `limit`. */
function watchMemory(scope: Scope, limit: number): void {
  const { task } = scope;
  const tree = scope.tree(everyStage(task));
  let interval = 1;
  let sampledAt = now();
  const sample = (): void => {
    const began = now();
    // Runs that sample at the same time share one reading of the process table.
    if (!latest || latest.takenAt < sampledAt) latest = ProcessSnapshot.take();
    const used = tree.residentBytes(latest);
    sampledAt = now();
    task.peakMemory = Math.max(task.peakMemory ?? 0, used);
    if (used > limit) {
      scope.stop({
        reason: "memory",
        message: `used ${(used / MiB).toFixed(1)}MiB, over its memory limit of ${formatSize(limit)}`,
      });
      return;
    }
    // Often at first, to catch short runs; and never so often that sampling takes over the parent.
    interval = Math.min(interval * 2, SAMPLE_INTERVAL);
    timer = new Timer(Math.max(interval, 5 * (now() - began)), sample).keepAlive(false);
  };
  let timer = new Timer(0, sample).keepAlive(false);
  task.peakMemory ??= 0;
  scope.onClose(() => timer.cancel());
}
