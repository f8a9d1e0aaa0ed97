import { now } from "../../base/timer.js";
import type { Exit } from "../../engine/engine.js";
import { judge, type Verdict } from "../../result/verdict.js";
import { describeStage } from "../report.js";
import type { StartFailure } from "../start/failure.js";
import type { TaskFrame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { notify, stageObservers } from "../supervise/hooks.js";

/** Announces a stage that has just started. */
export function begin({ run, scope }: TaskFrame, stage: Stage): void {
  notify(run, scope, stageObservers(run, stage), "onStart", () => ({
    argv: stage.argv.map(run.masker.mask),
    label: stage.plan.label,
    pid: stage.child?.pid,
  }));
}

/** Records how a stage ended, and judges it. */
export function finish(
  frame: TaskFrame,
  stage: Stage,
  exit: Exit,
  readerCanLeave: boolean,
  unstartedCode?: number,
): Verdict<Stage> {
  const { run, scope } = frame;
  const { status, cpu } = exit;
  // Accepted codes are a program's; a function that returns has simply succeeded.
  const accept = stage.plan.kind === "command" ? stage.around.accept : [0];
  const verdict = judge({
    kind: "stage",
    stage,
    status,
    accept,
    readerCanLeave,
    unstartedCode,
    tolerated: stage.around.nothrow,
  });
  stage.status = status;
  stage.cpu = cpu;
  stage.ok = verdict.exitCode === 0;
  stage.durationMs = stage.startedAt === undefined ? 0 : now() - stage.startedAt;
  notify(run, scope, stageObservers(run, stage), "onExit", () => {
    run.drains.catchUp(scope);
    return describeStage(run, stage, []);
  });
  return verdict;
}

export function finishUnstarted(
  frame: TaskFrame,
  stage: Stage,
  { code, message, exitCode }: StartFailure,
): Verdict<Stage> {
  return finish(
    frame,
    stage,
    { status: { kind: "unstarted", code, reason: frame.run.masker.mask(message) } },
    false,
    exitCode,
  );
}
