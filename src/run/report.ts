import { now } from "../base/timer.js";
import { decodeLeniently } from "../io/encoding.js";
import type { Encoding } from "../plan/settings.js";
import { assembleResult, assembleStage, type Presentation } from "../result/assemble.js";
import type { Charge } from "../result/error.js";
import type { Result, StageResult } from "../result/result.js";
import type { Verdict } from "../result/verdict.js";
import type { Shared } from "./state/shared.js";
import type { Stage } from "./state/stage.js";
import { everyTask, stageAt, type Task } from "./state/task.js";

/** A finished expression. */
export interface Report {
  readonly result: Result;
  /** What to throw, unless the run succeeded or all its failures lie within `.nothrow()`. */
  readonly charge: Charge | undefined;
  /** The charge, if the failure is more than an answer of "no": a program that could not start, or the caller's own error. */
  readonly defect: Charge | undefined;
}

/** When an expression began, in time and in the captured output. */
export interface Origin {
  readonly time: number;
  readonly offset: number;
}

function presentation(run: Shared, encoding: Encoding): Presentation {
  return { decode: (bytes) => decodeLeniently(bytes, encoding), mask: run.masker.mask };
}

export function describeStage(run: Shared, stage: Stage, nested: readonly StageResult[], ok = stage.ok): StageResult {
  const { plan, child, status, stderr, durationMs, cpu } = stage;
  const argv = stage.argv.map(run.masker.mask);
  const facts = { argv, label: plan.label, pid: child?.pid, status, ok, durationMs, cpu, nested };
  return assembleStage(
    { ...facts, stderrBytes: stderr.bytes(), stderrTruncated: stderr.truncated },
    presentation(run, stage.around.encoding),
  );
}

/** The substitutions of a group are listed under its last stage. */
function describeStages(
  run: Shared,
  task: Task,
  outerSides: readonly Task[],
  described: Map<Stage, StageResult>,
): StageResult[] {
  const sides = [...task.sides, ...outerSides];
  const { stage, parts } = task;
  if (!stage)
    return parts.flatMap((part, index) =>
      describeStages(run, part, index === parts.length - 1 ? sides : [], described),
    );
  const nested = sides.flatMap((side) => describeStages(run, side, [], described));
  const result = describeStage(run, stage, nested, stage.ok && !sides.some((side) => side.failed));
  described.set(stage, result);
  return [result];
}

export function report(run: Shared, task: Task, { exitCode, failures }: Verdict<Stage>, origin: Origin): Report {
  const described = new Map<Stage, StageResult>();
  const tasks = everyTask(task);
  const halts = failures.flatMap(({ halt }) => halt ?? []);
  const stoppedBy = halts.flatMap(({ reason }) => (reason === "error" ? [] : reason))[0];
  const fault = halts.find(({ reason }) => reason === "error");
  const peaks = tasks.flatMap(({ peakMemory }) => peakMemory ?? []);
  const result = assembleResult(
    {
      ok: exitCode === 0,
      exitCode,
      stdoutBytes: run.outlet.bytes().subarray(origin.offset),
      stdoutTruncated: run.outlet.truncated,
      stages: describeStages(run, task, [], described),
      durationMs: now() - origin.time,
      ...(stoppedBy && { stoppedBy }),
      ...(fault && { error: fault.cause }),
      ...(peaks.length > 0 && { peakMemory: Math.max(...peaks) }),
      outputLeftOpen: run.drains.leftOpen,
      attempts: tasks.reduce((most, { attempts }) => Math.max(most, attempts), 1),
    },
    presentation(run, stageAt(task, 1).around.encoding),
  );
  const counted = failures.filter(({ tolerated }) => !tolerated);
  if (counted.length === 0) return { result, charge: undefined, defect: undefined };
  const failed = counted.flatMap(({ stage }) => stage ?? []);
  const charge = (stage: Stage | undefined): Charge => ({
    result,
    stage: described.get(stage ?? stageAt(task, 0)) as StageResult,
    halt: counted.find(({ halt }) => halt)?.halt,
    mask: run.masker.mask,
  });
  const blamed =
    failed.find((stage) => !stage.stopped) ?? failed[0] ?? [...described.keys()].find((stage) => stage.stopped);
  const broken = failed.find(({ status }) => status.kind === "unstarted" || status.kind === "threw");
  const isDefect = broken || counted.some(({ halt }) => halt?.reason === "error");
  return { result, charge: charge(blamed), defect: isDefect ? charge(broken ?? blamed) : undefined };
}
