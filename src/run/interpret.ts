// The interpreter. It never rejects. Under `start()` it awaits nothing before a spawn, so that the pids are there at once.

import { nextTurn, now, TIME_SLICE } from "../base/timer.js";
import type { Exit } from "../engine/engine.js";
import { affectsLaterSteps } from "../plan/compose.js";
import { inherit } from "../plan/inherited.js";
import type { Operator, Sequence, Substitution } from "../plan/plan.js";
import { NO_SETTINGS } from "../plan/settings.js";
import type { Verdict } from "../result/verdict.js";
import { CLEAN, continues, judge } from "../result/verdict.js";
import { checkTask, isCheckedLate, lateParts } from "./check/check.js";
import { otherStages, runCommand } from "./spawn/command.js";
import { failStart, finish } from "./spawn/lifecycle.js";
import type { FdEntry, FdTable } from "./state/fd-table.js";
import type { Frame } from "./state/frame.js";
import type { Scope } from "./state/scope.js";
import type { Stage } from "./state/stage.js";
import { isPlainFailure, StageFailure } from "./state/stage-failure.js";
import type { StartGroup } from "./state/start-group.js";
import type { Task } from "./state/task.js";
import { everyStage, reinherit } from "./state/task.js";
import { restoreTerminal } from "./supervise/active-runs.js";
import { withFinishHook } from "./supervise/hooks.js";
import { withRetries } from "./supervise/retry.js";
import { withScope, withShield } from "./supervise/scopes.js";
import { beforeStep, whileInterrupted } from "./supervise/script.js";
import { stagePipe, wire, wireParts } from "./wire/wire.js";

/** A pipe of up to this many stages always starts in one go. */
const SHORT_PIPE = 6;

/** Runs one task, and releases `frame.fds`. */
export async function execute(frame: Frame): Promise<Verdict<Stage>> {
  const { context, task, scope, startGroup } = frame;
  const hold = startGroup ? undefined : task.isRoot ? whileInterrupted(context) : beforeStep(context, scope);
  if (hold) await hold;
  if (scope.stopping) {
    frame.fds.release();
    return CLEAN;
  }
  const verdict = await withFinishHook(frame, () => withRetries(frame, (attempt) => withScope(attempt, evaluate)));
  task.failed = verdict.exitCode !== 0;
  return verdict;
}

/** One try of a task, inside its own scope: check, wire, spawn, wait, judge. */
async function evaluate(frame: Frame): Promise<Verdict<Stage>> {
  const { context, task, scope } = frame;
  const startGroup = frame.startGroup as StartGroup;
  const substitutions: Promise<Verdict<Stage>>[] = [];
  let body: Verdict<Stage> = CLEAN;
  try {
    if (!startGroup.checked && !scope.stopping) {
      startGroup.checked = true;
      if (!task.isRoot) context.refreshDirectory();
      checkTask(context, task);
    }
    const failure =
      isCheckedLate(task) && !scope.stopping ? await lateParts().runOutputs(frame, execute, checkTask) : undefined;
    if (failure) startGroup.fail(failure);
    const wiring = scope.stopping ? undefined : wire(frame, (each) => startSubstitution(frame, each, substitutions));
    if (wiring) await wiring;
    if (!scope.stopping) body = await spawn(frame);
  } catch (error) {
    const isAnswer = task.inherited.likeBash && error instanceof StageFailure && error.isolated;
    body = isAnswer ? await otherStages().complainOfStart(frame, error) : failStart(frame, error);
  }
  frame.fds.release();
  const verdicts = [body];
  for (const substitution of substitutions) {
    const verdict = await substitution;
    if (!task.inherited.likeBash) verdicts.push(verdict);
  }
  await waitForLeftovers(frame);
  return startGroup.failureFor(scope) ?? judgeTask(scope, verdicts);
}

function spawn(frame: Frame): Promise<Verdict<Stage>> {
  const { plan } = frame.task;
  switch (plan.kind) {
    case "command":
      return runStage(frame, (_, stage) => runCommand(frame, stage, execute));
    case "function":
      return runStage(frame, (_, stage) => otherStages().runFunction(frame, stage, plan));
    case "tee":
      return runStage(frame, otherStages().runTee);
    case "cd":
      return runStage(frame, (_, stage) => otherStages().runCd(frame, stage, plan));
    case "export":
      return runStage(frame, (_, stage) => otherStages().runExport(frame, stage, plan));
    case "pipe":
      return runPipe(frame, wireParts(frame));
    case "sequence":
      return runSequence(frame, plan);
  }
}

/** Not async, so that a refused start throws before the next stage of the pipe starts. */
function runStage(frame: Frame, start: (frame: Frame, stage: Stage) => Promise<Exit>): Promise<Verdict<Stage>> {
  const stage = frame.task.stage as Stage;
  const readersCanLeave = frame.fds.readersCanLeave();
  return start(frame, stage).then((exit) => finish(frame, stage, exit, readersCanLeave()));
}

async function runPipe(frame: Frame, tables: readonly FdTable[]): Promise<Verdict<Stage>> {
  const running: Promise<Verdict<Stage>>[] = [];
  let sliceStart = now();
  for (const [index, fds] of tables.entries()) {
    // Each spawn blocks the thread, so a long pipe lets the event loop turn in between.
    if (tables.length > SHORT_PIPE && !frame.context.needsPids && now() - sliceStart > TIME_SLICE) {
      await nextTurn();
      sliceStart = now();
    }
    running.push(execute({ ...frame, task: frame.task.parts[index] as Task, fds }));
  }
  return judge({ kind: "pipe", parts: await Promise.all(running), pipefail: frame.task.inherited.pipefail });
}

async function runSequence(frame: Frame, { operators, semicolons = 0 }: Sequence): Promise<Verdict<Stage>> {
  const { context, scope } = frame;
  const regardless = frame.task.inherited.likeBash ? semicolons : 0;
  const [first, ...rest] = frame.task.parts as [Task, ...Task[]];
  const hasChanges = affectsLaterSteps(frame.task.plan);
  let changes = NO_SETTINGS;
  // Like a shell's group, a sequence holds its descriptors to its end, so its reader sees EOF only after the last step.
  const step = async (task: Task, within: Scope): Promise<Verdict<Stage>> => {
    // Also done without any change, to undo those of an earlier try.
    if (hasChanges) reinherit(task, inherit(frame.task.inherited, changes));
    const verdict = await execute({ ...frame, task, scope: within, fds: frame.fds.copy(), startGroup: undefined });
    if (hasChanges) changes = otherStages().changesAfter(changes, task);
    return verdict;
  };
  context.pendingCleanUps += operators.filter((operator) => operator === "always").length;
  let left = await step(first, scope);
  for (const [index, task] of rest.entries()) {
    const kind = operators[index] as Operator;
    if (kind === "always") {
      left = judge({ kind, left, right: await withShield(frame, task, (shield) => step(task, shield)) });
      context.pendingCleanUps--;
    } else if (
      !scope.stopping &&
      (continues(kind, left) || (index < regardless && left.failures.every(isPlainFailure)))
    ) {
      left = judge({ kind, left, right: await step(task, scope) });
    }
  }
  return left;
}

/** Adds a substitution to those that are `running`, and gives the task's end of its pipe. */
function startSubstitution(frame: Frame, { direction }: Substitution, running: Promise<Verdict<Stage>>[]): FdEntry {
  const { read, write } = stagePipe(frame);
  const fds = direction === "read" ? frame.fds.copy().setStdout(write) : frame.fds.copy().set(0, read);
  running.push(execute({ ...frame, task: frame.task.substitutions[running.length] as Task, fds }));
  return direction === "read" ? read : write;
}

/** Waits for what can outlast the stages: async hooks, captured output, and the processes of a stopped tree. */
async function waitForLeftovers({ context, task, scope }: Frame): Promise<void> {
  const cleanups = scope.runCleanups();
  if (cleanups) await cleanups;
  // The outermost task waits for the run's outputs, so that its limits bound that wait too.
  if (task.isRoot) {
    const linger = everyStage(task).reduce((longest, { inherited }) => Math.max(longest, inherited.linger), 0);
    await context.outputs.settle(scope, linger, context.stdout.waitsForEof);
  }
  if (scope.stopping) await scope.treesEnded();
  if (task.stage?.wasKilled) restoreTerminal();
}

/** Joins the verdicts on a task and on its substitutions. Atomic files are put in place if all succeeded. */
function judgeTask(scope: Scope, verdicts: readonly Verdict<Stage>[]): Verdict<Stage> {
  const verdict = verdicts.reduce((left, right) => judge({ kind: "always", left, right }));
  try {
    if (verdict.exitCode === 0 && !scope.stopping) for (const commit of scope.commits) commit();
  } catch (error) {
    scope.fail("its output file could not be put in place", error);
  }
  return verdict;
}
