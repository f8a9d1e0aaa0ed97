import { refuse } from "../base/options.js";
import { now } from "../base/timer.js";
import { descriptionOf, withOwnDefaults } from "../builder/description.js";
import type { Pipeline } from "../builder/pipeline.js";
import { currentEngine } from "../engine/select.js";
import { inflow } from "../io/chunk-queue.js";
import { everyPlan, latePartsOf } from "../plan/contents.js";
import type { Plan, Sequence } from "../plan/plan.js";
import { NO_SETTINGS } from "../plan/settings.js";
import { moveTo } from "./builtins/directories.js";
import { writeFd } from "./output.js";
import { kernelPipe, newPipe } from "./pipes.js";
import { runProgramIn, spell, withRedirectionsOf } from "./program.js";
import { CommandFds } from "./redirect.js";
import type { Block } from "./shell.js";
import { asCommand, complain, currentShell, Shell } from "./shell.js";
import { beginCondition, checkStages, checkStatus, lastStatus, runIn, runInForeground, setStatus } from "./status.js";
import { decode, trimNewlines } from "./text.js";
import { optional } from "./variables.js";

/** Something that can run: a pipeline made with `sh` or `cmd`, or translated code. */
export type Runnable = Pipeline | Block;

type PipePart = Plan | Block;

/** The stages of a pipeline, which run apart from each other so that bash's rules can apply to them. */
export function stagesOf(runnable: Runnable): PipePart[] {
  if (typeof runnable === "function") return [runnable];
  const description = descriptionOf(runnable) ?? refuse("run()", runnable, "a pipeline or a function");
  const plan = withOwnDefaults(description);
  currentShell().lastRuns.site = description.site;
  if (everyPlan(plan).some((each) => each.kind === "export" || latePartsOf(each).length > 0))
    throw new TypeError(
      "run() leaves variables and substitutions to the module. Use vars.NAME and capture(), or await the pipeline itself.",
    );
  const isBare = plan.kind === "pipe" && plan.settings === NO_SETTINGS && plan.redirects.length === 0;
  return isBare && plan.parts.length > 1 ? [...plan.parts] : [plan];
}

/** The status of each stage, each of which is a subshell. */
async function runStages(stages: readonly PipePart[]): Promise<number[]> {
  const parent = currentShell();
  const shells = stages.map(() => new Shell(parent));
  for (const shell of shells) shell.isShielded = parent.isShielded;
  new CommandFds(parent).restore();
  for (let index = 1; index < shells.length; index++) {
    const { read, write } = newPipe();
    shells[index - 1]?.fds.put(1, write);
    shells[index]?.fds.put(0, read);
  }
  const last = stages.length > 1 && parent.options.has("lastpipe") ? shells.pop() : undefined;
  // A trap that waited for the other stages would hold up the last one, which they wait for.
  const start = last ? runIn : runInForeground;
  const statuses = Promise.all(
    shells.map((shell, index) => start(shell, () => statusOfStage(stages[index] as PipePart))),
  );
  if (!last) return statuses.finally(() => parent.lastRuns.takeFrom(shells.map(({ lastRuns }) => lastRuns)));
  const stdin = parent.fds.get(0)?.retain();
  parent.fds.put(0, last.fds.get(0)?.retain());
  last.close();
  const status = await statusOfStage(stages.at(-1) as PipePart).finally(() => parent.fds.put(0, stdin));
  return [...(await statuses), status];
}

function statusOfPipe(statuses: readonly number[]): number {
  return (currentShell().options.has("pipefail") ? statuses.findLast((status) => status !== 0) : statuses.at(-1)) ?? 0;
}

/** `a; b`, `a && b` and `a || b` from a template. */
async function runSequence({ parts, operators, semicolons = 0 }: Sequence): Promise<number> {
  let status = await statusOfStage(parts[0] as Plan);
  for (const [index, operator] of operators.entries()) {
    if (index < semicolons) await checkStatus(status);
    if (index < semicolons || operator === "always" || (operator === "and") === (status === 0))
      status = await statusOfStage(parts[index + 1] as Plan);
  }
  return status;
}

async function statusOfStage(stage: PipePart): Promise<number> {
  const shell = currentShell();
  if (typeof stage === "function") return (await stage()) ?? 0;
  const isShellSyntax = stage.kind === "sequence" || stage.kind === "pipe" || stage.kind === "cd";
  if (!isShellSyntax || stage.settings !== NO_SETTINGS) return await runProgramIn(shell, stage);
  return withRedirectionsOf(shell, stage, async () => {
    if (stage.kind === "cd") return moveTo(spell(stage.directory)) ? 0 : 1;
    if (stage.kind === "sequence") return runSequence(stage);
    const isGroup = stage.parts.length === 1 && !stage.subshell;
    return isGroup ? statusOfStage(stage.parts[0] as Plan) : statusOfPipe(await runStages(stage.parts));
  });
}

/** Runs something in the current shell, and gives its status. */
export async function statusAfter(runnable: Runnable): Promise<number> {
  const stages = stagesOf(runnable);
  return stages.length > 1 ? statusOfPipe(await runStages(stages)) : statusOfStage(stages[0] as PipePart);
}

/**
 * Runs a pipeline by bash's rules, and gives its status. It gets the script's streams; a missing program is status 127;
 * only the last stage counts unless `pipefail` is set; and a failure ends the script only under `errexit`.
 */
export async function run(pipeline: Runnable): Promise<number> {
  const stages = stagesOf(pipeline);
  return stages.length > 1 ? pipe(pipeline) : checkStatus(await statusOfStage(stages[0] as PipePart));
}

/** `a | b`, where some stages are translated code. Each is a subshell. */
export async function pipe(...stages: readonly Runnable[]): Promise<number> {
  const statuses = await asCommand(currentShell(), () => runStages(stages.flatMap(stagesOf)));
  return checkStages(statusOfPipe(statuses), statuses);
}

/** `( … )`: runs code with its own copy of the directory, the descriptors, the options and {@link vars}. */
export async function subshell(body: Runnable): Promise<number> {
  const statuses = await asCommand(currentShell(), () => runStages([() => statusAfter(body)]));
  return checkStages(statusOfPipe(statuses), statuses);
}

/** Runs something as a condition, in which no failure ends the script. */
export async function succeeds(condition: Runnable): Promise<boolean> {
  const endCondition = beginCondition();
  try {
    return (typeof condition === "function" ? setStatus(await condition()) : await run(condition)) === 0;
  } finally {
    endCondition();
  }
}

/** `$( … )`: the output, without its trailing newlines. */
export async function capture(source: Runnable): Promise<string> {
  const parent = currentShell();
  const shell = new Shell(parent);
  if (!shell.options.has("inheritErrexit")) shell.options.delete("errexit");
  const { read, write, retire } = kernelPipe({ parentReads: true });
  shell.fds.put(1, write);
  const status = runInForeground(shell, () => statusAfter(source));
  const chunks: Buffer[] = [];
  for await (const chunk of inflow(currentEngine(), read)) chunks.push(chunk);
  retire();
  setStatus(await status);
  parent.lastRuns.takeFrom([shell.lastRuns]);
  const text = decode(Buffer.concat(chunks));
  if (text.includes("\0")) complain("warning: command substitution: ignored null byte in input");
  return trimNewlines(text.replaceAll("\0", ""));
}

/** `name=$( … )`: like {@link capture}, but a failure counts, as that of a command does. */
export async function captureChecked(source: Runnable): Promise<string> {
  const text = await capture(source);
  await checkStatus(lastStatus());
  return text;
}

const TIME_FORMAT = "\nreal\t%3lR\nuser\t%3lU\nsys\t%3lS";

/** `time`, and with `"portable"`, `time -p`. The time on the processor is that of the module, without its programs. */
export async function time(body: Runnable, form?: "portable"): Promise<number> {
  const [start, usage] = [now(), process.cpuUsage()];
  const status = await statusAfter(body);
  const { user, system } = process.cpuUsage(usage);
  const seconds = { R: (now() - start) / 1e3, U: user / 1e6, S: system / 1e6 };
  const format = form ? "real %2R\nuser %2U\nsys %2S" : (optional.TIMEFORMAT ?? TIME_FORMAT);
  const text = format.replace(/%(?:%|(\d?)(l?)([RUS]))/g, (_, digits, isLong, kind?: keyof typeof seconds) => {
    if (!kind) return "%";
    const fixed = (value: number): string => value.toFixed(Math.min(Number(digits || 3), 3));
    return isLong ? `${Math.floor(seconds[kind] / 60)}m${fixed(seconds[kind] % 60)}s` : fixed(seconds[kind]);
  });
  if (text !== "") await writeFd(2, `${text}\n`);
  return typeof body === "function" ? setStatus(status) : checkStatus(status);
}
