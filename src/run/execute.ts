import { now } from "../base/timer.js";
import type { Verdict } from "../result/verdict.js";
import { CLEAN, judge } from "../result/verdict.js";
import { runBody } from "./body.js";
import { type Origin, report } from "./report.js";
import { retry } from "./retry.js";
import { finishUnstarted } from "./stages/lifecycle.js";
import { checkLaunch } from "./start/check.js";
import { StartFailure } from "./start/failure.js";
import type { Frame, TaskFrame } from "./state/frame.js";
import { Scope } from "./state/scope.js";
import type { Stage } from "./state/stage.js";
import { stageAt, type Task } from "./state/task.js";
import { notify } from "./supervise/hooks.js";
import { watchDeadline, watchMemory, watchSilence } from "./supervise/limits.js";
import { parentSettled, restoreTerminal } from "./supervise/parent-exit.js";
import { createTap } from "./wiring/capture.js";

/** Waits for the run's outputs. It is done inside the outermost expression, so that its limits bound the wait. */
export type Settle = (scope: Scope) => Promise<void>;

/**
 * The interpreter: runs one expression, and never rejects. Everything that can start at once has
 * started when it returns. It takes over `frame.fds`.
 */
export async function execute(task: Task, frame: Frame, settle?: Settle): Promise<Verdict<Stage>> {
  const { run, scope, fds, launch } = frame;
  if (!launch && parentSettled()) await parentSettled();
  if (scope.stopping || launch?.failure) {
    fds.release();
    return CLEAN;
  }
  const { retry: policy, timeout, signals, observers } = task.plan.settings;
  if (observers) run.drains.catchUpStdout();
  const origin = { time: now(), offset: run.outlet.size };
  let verdict = await (policy
    ? retry(task, frame, policy, (inner) => attempt(task, inner, policy.timeoutPerTry, undefined, settle))
    : attempt(task, frame, timeout, signals, settle));
  if (observers) verdict = await announceFinish(task, frame, verdict, origin);
  task.failed = verdict.exitCode !== 0;
  return verdict;
}

/** One try of an expression, in a scope of its own. */
async function attempt(
  task: Task,
  outer: Frame,
  timeout: number | undefined,
  signals: readonly AbortSignal[] | undefined,
  settle: Settle | undefined,
): Promise<Verdict<Stage>> {
  const scope = new Scope(task, outer.scope);
  const launch = outer.launch ?? { scope, prepared: new Map(), failure: undefined };
  const frame: TaskFrame = { ...outer, task, scope, launch, commits: [] };
  const sides: Promise<Verdict<Stage>>[] = [];
  let verdict: Verdict<Stage> = CLEAN;
  try {
    supervise(frame, timeout, signals);
    if (!scope.stopping) {
      if (!outer.launch) checkLaunch(frame.run, task, launch);
      verdict = await runBody(frame, sides, execute, (error) => refuse(frame, error));
    }
  } catch (error) {
    verdict = refuse(frame, error);
  }
  frame.fds.release();
  for (const side of sides) verdict = judge({ kind: "always", left: verdict, right: await side });
  const chores = scope.finishChores();
  if (chores) await chores;
  if (settle) await settle(scope);
  if (scope.stopping) await scope.treesEnded();
  if (task.stage?.wasKilled) restoreTerminal();
  if (!outer.launch && launch.failure) verdict = launch.failure;
  if (verdict.exitCode === 0 && !scope.stopping) commit(frame);
  return scope.conclude(verdict);
}

function supervise(frame: TaskFrame, timeout: number | undefined, signals: readonly AbortSignal[] | undefined): void {
  const { run, scope, task, fds, tap } = frame;
  const { limit, echo, observers, retry: policy } = task.plan.settings;
  if (observers) scope.onHalt = ({ reason }) => notify(run, scope, observers, "onStop", () => reason);
  watchDeadline(run, scope, timeout, signals);
  if (limit?.idle !== undefined) watchSilence(run, scope, limit.idle);
  if (limit?.memory !== undefined) watchMemory(scope, limit.memory);
  // These settings concern this expression's share of the captured output, so it gets a pipe of its own.
  if ((limit || echo || policy) && fds.has(tap.slot)) {
    frame.tap = createTap(run, scope, tap);
    fds.replace(tap.slot, frame.tap.slot);
  }
}

/** Records a failed start, and stops whatever had started with it. */
function refuse(frame: TaskFrame, error: unknown): Verdict<Stage> {
  const failure = StartFailure.from(error);
  const verdict = finishUnstarted(frame, failure.stage ?? stageAt(frame.task, 0), failure);
  if (!failure.isolated) {
    frame.launch.failure ??= verdict;
    frame.launch.scope.stop(undefined);
  }
  return verdict;
}

function commit({ commits, scope }: TaskFrame): void {
  try {
    for (const putInPlace of commits) putInPlace();
  } catch (error) {
    scope.fail("its output file could not be put in place", error);
  }
}

async function announceFinish(
  task: Task,
  frame: Frame,
  verdict: Verdict<Stage>,
  origin: Origin,
): Promise<Verdict<Stage>> {
  const { run } = frame;
  const scope = new Scope(task, frame.scope);
  run.drains.catchUpStdout();
  notify(run, scope, task.plan.settings.observers ?? [], "onFinish", () => report(run, task, verdict, origin).result);
  await scope.finishChores();
  await scope.treesEnded();
  return scope.conclude(verdict);
}
