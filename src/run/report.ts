import type { Masker } from "../base/masker.js";
import { now } from "../base/timer.js";
import type { ByteLog } from "../io/byte-log.js";
import { decodeLeniently } from "../io/encoding.js";
import type { Mark } from "../io/interleave.js";
import { interleave } from "../io/interleave.js";
import type { Encoding } from "../plan/settings.js";
import { assembleResult, assembleStage, type Presentation } from "../result/assemble.js";
import type { Blame, OutputReader } from "../result/error.js";
import type { Result, StageResult } from "../result/result.js";
import { rowsOf } from "../result/table.js";
import type { Verdict } from "../result/verdict.js";
import { directoryOf } from "./check/paths.js";
import type { RunContext } from "./state/context.js";
import type { Stage } from "./state/stage.js";
import { everyTask, stageAt, type Task } from "./state/task.js";
import { echoOf } from "./wire/echo.js";

/** A finished task. */
export interface Report {
  readonly result: Result;
  /** What to throw, unless the run succeeded or all its failures lie within `.nothrow()`. */
  readonly blame: Blame | undefined;
  /** The same, if the failure is more than an answer of "no": a program that could not start, or the caller's own error. */
  readonly defect: Blame | undefined;
}

/** When a task began, in time and in the captured output. */
export interface Origin {
  readonly time: number;
  readonly offset: number;
}

function presentation(context: RunContext, encoding: Encoding): Presentation {
  return { decode: (bytes) => decodeLeniently(bytes, encoding), mask: context.masker.mask };
}

/** The results whose stdout has stayed hidden, in a task that shows its output. */
export const unechoed: WeakSet<object> = new WeakSet();

/** For a result that has to be assembled again in another thread. */
export const marksOf: WeakMap<Result, readonly Mark[]> = new WeakMap();

/** What gives `result.output`, or a part of it. It holds on to nothing of the run. */
export function outputReader(marks: readonly Mark[], encoding: Encoding, masker: Masker): OutputReader {
  const nothing = Buffer.alloc(0);
  return ({ stdoutBytes, stages }, without) =>
    interleave(
      without?.stdout ? nothing : stdoutBytes,
      rowsOf(stages).map(({ stage }) => (without?.stderr.includes(stage) ? nothing : stage.stderrBytes)),
      marks,
      encoding,
      masker,
    );
}

export function shownDirectory(context: RunContext, stage: Stage): string {
  return context.masker.mask(directoryOf(context, stage.inherited));
}

export function describeStage(
  context: RunContext,
  stage: Stage,
  nested: readonly StageResult[],
  ok = stage.ok,
): StageResult {
  const { plan, child, status, stderr, durationMs, cpu } = stage;
  const argv = stage.shownArgv.map(context.masker.mask);
  const facts = {
    argv,
    label: plan.label,
    cwd: shownDirectory(context, stage),
    pid: child?.pid,
    ...(stage.isBuiltin && { builtin: true as const }),
    status,
    ok,
    durationMs,
    cpu,
    nested,
  };
  return assembleStage(
    { ...facts, stderrBytes: stderr.bytes(), stderrTruncated: stderr.truncated },
    presentation(context, stage.inherited.encoding),
  );
}

/** The substitutions of a group are listed under its last stage. */
function describeStages(
  context: RunContext,
  task: Task,
  outerSubstitutions: readonly Task[],
  described: Map<Stage, StageResult>,
): StageResult[] {
  const substitutions = [...task.outputs, ...task.substitutions, ...outerSubstitutions];
  const { stage, parts } = task;
  if (!stage)
    return parts.flatMap((part, index) =>
      describeStages(context, part, index === parts.length - 1 ? substitutions : [], described),
    );
  const nested = [...substitutions, ...task.started].flatMap((inner) => describeStages(context, inner, [], described));
  const result = describeStage(
    context,
    stage,
    nested,
    stage.ok && (stage.inherited.likeBash || !substitutions.some((substitution) => substitution.failed)),
  );
  described.set(stage, result);
  return [result];
}

export function report(
  context: RunContext,
  task: Task,
  { exitCode, failures }: Verdict<Stage>,
  origin: Origin,
): Report {
  const described = new Map<Stage, StageResult>();
  const tasks = everyTask(task);
  const stopCauses = failures.flatMap(({ stopCause }) => stopCause ?? []);
  const stoppedBy = stopCauses.flatMap(({ reason }) => (reason === "error" ? [] : reason))[0];
  const fault = stopCauses.find(({ reason }) => reason === "error");
  const peaks = tasks.flatMap(({ peakMemory }) => peakMemory ?? []);
  const stages = describeStages(context, task, [], described);
  const stdoutBytes = context.stdout.bytes().subarray(origin.offset);
  const marks = context.stderrMarks.of(() => {
    const logs = new Map([...described].map(([stage, each]) => [each, stage.stderr]));
    return rowsOf(stages).map(({ stage }) => logs.get(stage) as ByteLog);
  }, context.stdout.position - stdoutBytes.length);
  const { encoding } = stageAt(task, 1).inherited;
  const readOutput = outputReader(marks, encoding, context.masker);
  const result = assembleResult(
    {
      ok: exitCode === 0,
      exitCode,
      stdoutBytes,
      stdoutTruncated: context.stdout.truncated,
      stages,
      durationMs: now() - origin.time,
      ...(stoppedBy && { stoppedBy }),
      ...(fault && { error: fault.cause }),
      ...(peaks.length > 0 && { peakMemory: Math.max(...peaks) }),
      outputLeftOpen: context.outputs.leftOpen,
      attempts: tasks.reduce((most, { attempts }) => Math.max(most, attempts), 1),
    },
    presentation(context, encoding),
    readOutput,
  );
  if (marks.length > 0) marksOf.set(result, marks);
  if (context.activity?.echo && !context.stdout.shown && !context.stdout.isData) unechoed.add(result);
  const counted = failures.filter(({ tolerated }) => !tolerated);
  if (counted.length === 0) return { result, blame: undefined, defect: undefined };
  const failed = counted.flatMap(({ stage }) => stage ?? []);
  const blame = (stage: Stage | undefined): Blame => ({
    result,
    stage: described.get(stage ?? stageAt(task, 0)) as StageResult,
    stopCause: counted.find(({ stopCause }) => stopCause)?.stopCause,
    mask: context.masker.mask,
    readOutput,
    stdoutEnds: context.masker
      .ends(result.stdoutBytes, 65_536)
      .map((bytes) => context.masker.mask(decodeLeniently(bytes, encoding)))
      .join("\n"),
    stdoutIsData: context.stdout.isData,
    hidesArguments: task.inherited.likeBash,
    isInStep: context.activity !== undefined,
    shown: {
      stdout: context.stdout.shown,
      stderr: [...described].flatMap(([{ inherited }, each]) => (echoOf(context, "stderr", inherited) ? [each] : [])),
    },
  });
  const blamed =
    failed.find((stage) => !stage.stopped) ?? failed[0] ?? [...described.keys()].find((stage) => stage.stopped);
  const broken = failed.find(({ status }) => status.kind === "unstarted" || status.kind === "threw");
  const isDefect = broken || counted.some(({ stopCause }) => stopCause?.reason === "error");
  return { result, blame: blame(blamed), defect: isDefect ? blame(broken ?? blamed) : undefined };
}
