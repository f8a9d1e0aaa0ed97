import { formatDuration } from "../../base/units.js";
import { warn } from "../../base/warn.js";
import type { Verdict } from "../../result/verdict.js";
import type { Frame } from "../state/frame.js";
import { Scope } from "../state/scope.js";
import type { Stage } from "../state/stage.js";
import { StartGroup } from "../state/start-group.js";
import type { Task } from "../state/task.js";
import { captureStdout } from "../wire/capture.js";
import { announceStops } from "./hooks.js";
import { armLimits } from "./limits.js";

/** Runs `body` in the task's own scope, under its limits, and adds any stop of that scope to the verdict. */
export async function withScope(
  outer: Frame,
  body: (frame: Frame) => Promise<Verdict<Stage>>,
): Promise<Verdict<Stage>> {
  const { context, task, fds, capture } = outer;
  const { limit, echo, retry } = task.plan.settings;
  const scope = new Scope(task, outer.scope);
  const frame: Frame = { ...outer, scope, startGroup: outer.startGroup ?? new StartGroup(scope) };
  announceStops(frame);
  armLimits(frame);
  // These settings concern this task's share of the captured output, so it gets a pipe of its own.
  if ((limit || echo !== undefined || retry) && fds.has(capture.entry)) {
    frame.capture = captureStdout(context, scope, capture);
    fds.replace(capture.entry, frame.capture.entry);
  }
  return scope.conclude(await body(frame));
}

/**
 * Runs an `.always()` step in a scope that a stop does not reach. After a limit or a `stop()`, it has `killAfter` to
 * finish. When a body or the script is stopped, it has as long as any clean-up.
 */
export async function withShield(
  { context, scope }: Frame,
  task: Task,
  body: (shield: Scope) => Promise<Verdict<Stage>>,
): Promise<Verdict<Stage>> {
  const shield = new Scope(task, scope, true);
  const { killAfter } = task.inherited.stopWith;
  const giveUp = (): void => {
    if (context.isHalted) return;
    const problem = `An .always() step was killed, ${formatDuration(killAfter)} after its run was stopped`;
    warn("SKIPPED_CLEAN_UP", `${problem}. Give it longer with .stopWith({ killAfter }).`, context.site);
    shield.stop(undefined, { killAfter: 0 });
  };
  scope.onStop(() => shield.nearestOpen() === shield && context.deadline(shield, killAfter, giveUp));
  const verdict = await body(shield);
  context.failedCleanUps.push(
    ...verdict.failures.flatMap(({ stage, tolerated }) => (stage && !tolerated ? stage : [])),
  );
  // A stopped run leaves nothing behind, not even what this step put in the background.
  if (scope.stopping) shield.stop(undefined);
  await shield.treesEnded();
  shield.close();
  return verdict;
}
