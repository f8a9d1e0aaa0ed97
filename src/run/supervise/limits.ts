import { sharedListener } from "../../base/shared-listener.js";
import { messageOf } from "../../base/show.js";
import { nextTurn, now, Timer } from "../../base/timer.js";
import { formatDuration, formatSize, MiB } from "../../base/units.js";
import { ProcessSnapshot } from "../../engine/processes/snapshot.js";
import type { Verdict } from "../../result/verdict.js";
import type { RunContext } from "../state/context.js";
import type { Frame } from "../state/frame.js";
import { Scope } from "../state/scope.js";
import type { Stage } from "../state/stage.js";
import type { Task } from "../state/task.js";
import { everyStage } from "../state/task.js";
import { captureStdout } from "../wire/capture.js";
import { announceStops } from "./hooks.js";

const SAMPLE_INTERVAL = 50;

let latest: ProcessSnapshot | undefined;

const onAbort = sharedListener<AbortSignal>((signal, listener) => {
  signal.addEventListener("abort", listener);
  return () => signal.removeEventListener("abort", listener);
});

/** Runs `body` in a new scope, which the task's limits and signals stop. */
export async function withLimits(
  outer: Frame,
  body: (frame: Frame) => Promise<Verdict<Stage>>,
): Promise<Verdict<Stage>> {
  const { run, task, fds, capture } = outer;
  const { timeout, signals, limit, echo, retry } = task.plan.settings;
  const scope = new Scope(task, outer.scope);
  const frame: Frame = { ...outer, scope, startScope: outer.startScope ?? scope };
  announceStops(frame);
  if (retry) watchDeadline(run, scope, retry.timeoutPerTry);
  else watchDeadline(run, scope, timeout, signals);
  if (limit?.idle !== undefined) watchSilence(run, scope, limit.idle);
  if (limit?.memory !== undefined) watchMemory(scope, limit.memory);
  // These settings concern this expression's share of the captured output, so it gets a pipe of its own.
  if ((limit || echo !== undefined || retry) && fds.has(capture.entry)) {
    frame.capture = captureStdout(run, scope, capture);
    fds.replace(capture.entry, frame.capture.entry);
  }
  return scope.conclude(await body(frame));
}

/** Runs an `.always()` step in a scope that a stop does not reach. After a stop it has only `killAfter` to finish. */
export async function withShield(
  { run, scope }: Frame,
  task: Task,
  body: (shield: Scope) => Promise<Verdict<Stage>>,
): Promise<Verdict<Stage>> {
  const shield = new Scope(task, scope, true);
  scope.onStop(() => {
    if (shield.nearestOpen() === shield)
      run.timer(shield, task.inherited.stopWith.killAfter, () => shield.stop(undefined, true));
  });
  const verdict = await body(shield);
  // A stopped run leaves nothing behind, not even what this step put in the background.
  if (scope.stopping) shield.stop(undefined);
  await shield.treesEnded();
  shield.close();
  return verdict;
}

/** Stops `scope` when its time is up or one of the signals aborts. */
export function watchDeadline(
  run: RunContext,
  scope: Scope,
  timeout: number | undefined,
  signals: readonly AbortSignal[] = [],
): void {
  if (timeout !== undefined) {
    run.timer(scope, timeout, () =>
      scope.stop({ reason: "timeout", message: `timed out after ${formatDuration(timeout)}` }),
    );
  }
  for (const signal of signals) {
    const abort = (): void =>
      scope.stop({ reason: "abort", message: `was aborted: ${messageOf(signal.reason)}`, cause: signal.reason });
    if (signal.aborted) abort();
    else scope.onClose(onAbort(signal, abort));
  }
}

/** Stops `scope` when none of its captured outputs has had a byte for `limit` milliseconds. */
function watchSilence(run: RunContext, scope: Scope, limit: number): void {
  let lastHeard = now();
  let open = true;
  const heard = (): void => {
    lastHeard = now();
  };
  const check = async (): Promise<void> => {
    // Timers run before I/O, so after a busy spell of the parent's there may be output waiting to be seen.
    await nextTurn();
    run.outputs.catchUp(scope);
    if (run.outputs.isHeldUp(scope)) heard();
    const left = lastHeard + limit - now();
    if (left <= 0) scope.stop({ reason: "idle", message: `was silent for its idle limit of ${formatDuration(limit)}` });
    else if (open) timer = new Timer(left, check).keepAlive(keepsAlive);
  };
  let timer = new Timer(limit, check);
  let keepsAlive = true;
  scope.onActivity = heard;
  run.hold(scope, {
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
