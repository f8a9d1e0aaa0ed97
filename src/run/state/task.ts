import { outputPlan, outputsOf, substitutionsOf } from "../../plan/contents.js";
import { DEFAULT_SETTINGS, type InheritedSettings, inherit } from "../../plan/inherited.js";
import type { Plan } from "../../plan/plan.js";
import { Stage } from "./stage.js";

/** One task within one run. Plans are shared and may appear twice in a tree; tasks never are. */
export interface Task {
  /** As it was written. */
  readonly source: Plan;
  /** The same, or once the task is about to start, with values in place of its variables and command substitutions. */
  plan: Plan;
  /** Its command substitutions, in the order of `outputsOf`. */
  readonly outputs: readonly Task[];
  inherited: InheritedSettings;
  /** Set if the task is a single stage. */
  readonly stage: Stage | undefined;
  readonly parts: readonly Task[];
  /** Its substitutions, in the order of `substitutionsOf`. */
  readonly substitutions: readonly Task[];
  /** What its built-in command, such as `xargs`, has started. How those end is for that to judge. */
  readonly started: Task[];
  readonly isRoot: boolean;
  failed: boolean;
  attempts: number;
  peakMemory: number | undefined;
}

export function createTask(plan: Plan, outer?: InheritedSettings): Task {
  const inherited = inherit(outer ?? DEFAULT_SETTINGS, plan.settings);
  const composite = plan.kind === "pipe" || plan.kind === "sequence";
  return {
    source: plan,
    plan,
    outputs: outputsOf(plan).map((output) => createTask(outputPlan(output), forOutput(inherited))),
    inherited,
    stage: composite ? undefined : new Stage(plan, inherited),
    parts: composite ? plan.parts.map((part) => createTask(part, inherited)) : [],
    substitutions: substitutionsOf(plan).map((substitution) => createTask(substitution.plan, inherited)),
    started: [],
    isRoot: outer === undefined,
    failed: false,
    attempts: 1,
    peakMemory: undefined,
  };
}

/** A command substitution runs on this machine, and has none of the settings that are about its command alone. */
function forOutput(inherited: InheritedSettings): InheritedSettings {
  return { ...inherited, via: undefined, cwd: inherited.localCwd, accept: [0], argv0: undefined, onTerminal: false };
}

/** Gives a task that has not started, and all inside it, other settings to inherit. */
export function reinherit(task: Task, outer: InheritedSettings): void {
  task.inherited = inherit(outer, task.plan.settings);
  if (task.stage) task.stage.inherited = task.inherited;
  for (const inner of [...task.parts, ...task.substitutions]) reinherit(inner, task.inherited);
  for (const output of task.outputs) reinherit(output, forOutput(task.inherited));
}

/** The task and all below it, substitutions included. */
export function everyTask(task: Task, found: Task[] = []): Task[] {
  found.push(task);
  for (const part of task.parts) everyTask(part, found);
  for (const substitution of task.substitutions) everyTask(substitution, found);
  for (const output of task.outputs) everyTask(output, found);
  for (const started of task.started) everyTask(started, found);
  return found;
}

/** Every stage below a task, nested ones included. */
export function everyStage(task: Task): Stage[] {
  return everyTask(task).flatMap(({ stage }) => stage ?? []);
}

/** The stages of a task as its result lists them. */
export function listedStages(task: Task): Stage[] {
  return task.stage ? [task.stage] : task.parts.flatMap(listedStages);
}

/** The stage that answers for a descriptor of a whole task: the first for stdin, else the last. */
export function stageAt(task: Task, fd: number): Stage {
  return task.stage ?? stageAt(task.parts.at(fd === 0 ? 0 : -1) as Task, fd);
}
