import { deferred } from "../../base/promise.js";
import { now } from "../../base/timer.js";
import type { RetryPolicy } from "../../plan/settings.js";
import { CLEAN, type Verdict } from "../../result/verdict.js";
import { report } from "../report.js";
import type { Frame } from "../state/frame.js";
import { Scope } from "../state/scope.js";
import type { Stage } from "../state/stage.js";
import { everyTask } from "../state/task.js";
import { watchDeadline } from "./limits.js";
import { beforeStep } from "./script.js";

type Attempt = (frame: Frame) => Promise<Verdict<Stage>>;

/** Calls `attempt` once, or under `.retry()` until it succeeds or the policy gives up. */
export function withRetries(frame: Frame, attempt: Attempt): Promise<Verdict<Stage>> {
  const policy = frame.task.plan.settings.retry;
  return policy ? retry(frame, policy, attempt) : attempt(frame);
}

/** Only the last try leaves a trace in the result. */
async function retry(frame: Frame, policy: RetryPolicy, attempt: Attempt): Promise<Verdict<Stage>> {
  const { context, task, fds } = frame;
  const scope = new Scope(task, frame.scope);
  let verdict: Verdict<Stage> = CLEAN;
  context.freezeEnv();
  context.outputs.catchUpStdout();
  watchDeadline(context, scope, task.plan.settings.timeout, task.plan.settings.signals);
  for (let tries = 1; !scope.stopping; tries++) {
    const origin = { time: now(), offset: context.stdout.size };
    task.attempts = tries;
    verdict = await attempt({ ...frame, scope, fds: fds.copy(), startGroup: undefined });
    if (verdict.exitCode === 0 || tries === policy.attempts || scope.stopping) break;
    try {
      const { when } = policy;
      if (when && !(await scope.unlessStopped(Promise.resolve(when(report(context, task, verdict, origin).result)))))
        break;
    } catch (error) {
      scope.fail("its retry condition threw", error);
    }
    const rested = deferred();
    const delay = context.interceptor?.skipsDelays ? 0 : policy.delay;
    context.timer(scope, delay && delay * policy.factor ** (tries - 1), rested.resolve);
    await scope.unlessStopped(rested.promise);
    await beforeStep(context, scope);
    if (scope.stopping) break;
    context.outputs.discard(scope);
    if (context.stdout.size > origin.offset) context.stdout.rewind(origin.offset);
    for (const inner of everyTask(task)) {
      inner.failed = false;
      inner.plan = inner.source;
      inner.started.length = 0;
      inner.stage?.reset();
    }
  }
  fds.release();
  await scope.treesEnded();
  return scope.conclude(verdict);
}
