import { lazy } from "../base/lazy.js";
import { inDirectory } from "../base/paths.js";
import { shownDirectory } from "./report.js";
import type { RunContext } from "./state/context.js";
import type { Task } from "./state/task.js";
import { stageAt } from "./state/task.js";

const rendering = lazy<typeof import("#render")>(() => require("#render"));

/** What to call a run: its label, or else its text with the directory that it runs in. */
export function nameOfRun(context: RunContext, task: Task): string {
  const last = stageAt(task, 1);
  const { cwd: _, ...settings } = task.plan.settings.explicit ?? task.plan.settings;
  return last.plan.label ?? rendering().render({ ...task.plan, settings }) + inDirectory(shownDirectory(context, last));
}
