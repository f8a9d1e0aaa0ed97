import { now } from "../../base/timer.js";
import type { Exit } from "../../engine/engine.js";
import { affectsLaterSteps } from "../../plan/compose.js";
import type { ChangeDirectory, Export } from "../../plan/plan.js";
import { nestDirectory, override, type Settings } from "../../plan/settings.js";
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
  try {
    // In a dry run, the step that would have made it did nothing.
    if (!inherited.via && !context.interceptor?.dry) checkDirectory(target, "the cd");
  } catch (error) {
    throw StageFailure.of(stage, error).isolate();
  }
  frame.fds.release();
  stage.startedAt = now();
  stage.changes = { cwd: target };
  begin(frame, stage);
  return Promise.resolve({ status: SUCCESS });
}

/** Runs `export`, which only notes the variables for the steps after it. */
export function runExport(frame: Frame, stage: Stage, { assignments }: Export): Promise<Exit> {
  const values = assignments.map(([name, value]) => [name, textOf(value, frame.context, stage.inherited)]);
  frame.fds.release();
  stage.startedAt = now();
  stage.changes = { env: Object.fromEntries(values) };
  begin(frame, stage);
  return Promise.resolve({ status: SUCCESS });
}

/** Adds what the `cd` and `export` steps of a finished task have changed, unless that was inside a subshell. */
export function changesAfter(earlier: Settings, task: Task): Settings {
  if (!affectsLaterSteps(task.plan)) return earlier;
  return task.stage?.changes ? override(earlier, task.stage.changes) : task.parts.reduce(changesAfter, earlier);
}
