import { now } from "../../base/timer.js";
import type { Exit } from "../../engine/engine.js";
import { changesDirectory } from "../../plan/compose.js";
import type { ChangeDirectory } from "../../plan/plan.js";
import { nestDirectory } from "../../plan/settings.js";
import { SUCCESS } from "../../result/status.js";
import { textOf } from "../check/environment.js";
import { checkDirectory, directoryOf, resolveIn } from "../check/paths.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { StageFailure } from "../state/stage-failure.js";
import type { Task } from "../state/task.js";
import { begin } from "./lifecycle.js";

/** Runs `cd`, which only notes the new directory for the steps after it. */
export function runCd(frame: Frame, stage: Stage, { directory }: ChangeDirectory): Promise<Exit> {
  const { context } = frame;
  const { inherited } = stage;
  const name = textOf(directory, context, inherited) || ".";
  const target = inherited.via ? nestDirectory(inherited.cwd, name) : resolveIn(directoryOf(context, inherited), name);
  frame.fds.release();
  try {
    // In a dry run, the step that would have made it did nothing.
    if (!inherited.via && !context.interceptor?.dry) checkDirectory(target, "the cd");
  } catch (error) {
    throw StageFailure.of(stage, error).isolate();
  }
  stage.startedAt = now();
  stage.newDirectory = target;
  begin(frame, stage);
  return Promise.resolve({ status: SUCCESS });
}

/** Where the last `cd` in a finished task moved to, unless that was inside a subshell. */
export function directoryAfter(task: Task): string | undefined {
  if (!changesDirectory(task.plan)) return undefined;
  return task.stage?.newDirectory ?? task.parts.map(directoryAfter).findLast((directory) => directory !== undefined);
}
