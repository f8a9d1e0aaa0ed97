import { show } from "../../base/show.js";
import { now } from "../../base/timer.js";
import type { Exit } from "../../engine/engine.js";
import type { Status } from "../../result/status.js";
import { judge, type Verdict } from "../../result/verdict.js";
import { describeStage, shownDirectory } from "../report.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { StageFailure } from "../state/stage-failure.js";
import { stageAt } from "../state/task.js";
import { notify, stageObservers } from "../supervise/hooks.js";

/** Announces a stage that has just started. */
export function begin({ context, scope }: Frame, stage: Stage): void {
  notify(context, scope, stageObservers(context, stage), "onStart", () => ({
    argv: stage.shownArgv.map(context.masker.mask),
    label: stage.plan.label,
    cwd: shownDirectory(context, stage),
    pid: stage.child?.pid,
  }));
}

/** As builtins, these have written before their reader can leave. As programs, they may lose that race. */
const isInstantInBash = ({ argv }: Stage): boolean => argv[0] === "echo" || argv[0] === "printf";

/** Records how a stage ended, and judges it. */
export function finish(
  frame: Frame,
  stage: Stage,
  exit: Exit,
  readerCanLeave: boolean,
  unstartedCode?: number,
): Verdict<Stage> {
  const { context, scope } = frame;
  const { status, cpu } = exit;
  // Accepted codes are a program's; a function that returns has simply succeeded.
  const accept = stage.plan.kind === "command" ? stage.inherited.accept : [0];
  const verdict = judge({
    kind: "stage",
    stage,
    status,
    accept,
    readerCanLeave: readerCanLeave && !(stage.inherited.likeBash && !isInstantInBash(stage)),
    unstartedCode,
    tolerated: stage.inherited.nothrow,
  });
  stage.status = status;
  stage.cpu = cpu;
  stage.ok = verdict.exitCode === 0;
  stage.durationMs = stage.startedAt === undefined ? 0 : now() - stage.startedAt;
  context.onStageEnd?.(stage);
  notify(context, scope, stageObservers(context, stage), "onExit", () => {
    context.outputs.catchUp(scope);
    return describeStage(context, stage, []);
  });
  return verdict;
}

/** Records and judges a failed start, and stops whatever had started together with it. */
export function failStart(frame: Frame, error: unknown): Verdict<Stage> {
  const { stage, code, reason, exitCode, isolated } = StageFailure.of(stageAt(frame.task, 0), error);
  const status: Status = {
    kind: "unstarted",
    code,
    reason: frame.context.masker.mask(reason((value) => show(frame.context.asWritten(value)))),
  };
  const verdict = finish(frame, stage, { status }, false, exitCode);
  if (!isolated) frame.startGroup?.fail(verdict);
  return verdict;
}
