import { refuse } from "../base/options.js";
import { now } from "../base/timer.js";
import { descriptionOf, wholePlan } from "../builder/description.js";
import type { Pipeline } from "../builder/pipeline.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { currentEngine } from "../engine/select.js";
import { inflow } from "../io/chunk-queue.js";
import type { Plan } from "../plan/plan.js";
import { NO_SETTINGS } from "../plan/settings.js";
import { osPipe } from "../scripting/os-pipe.js";
import { writeFd } from "./output.js";
import { runProgramIn } from "./program.js";
import { saveFds } from "./redirect.js";
import type { Block } from "./shell.js";
import { currentShell, exitShell, Shell } from "./shell.js";
import { checkStatus, lastStatus, runIn } from "./status.js";
import { arrays } from "./variables.js";

/** Something that can run: a pipeline made with `sh` or `cmd`, or translated code. */
export type Runnable = Pipeline | Block;

/** The stages of a pipeline, which run apart from each other so that bash's rules can apply to them. */
export function stagesOf(runnable: Runnable): (Plan | Block)[] {
  if (typeof runnable === "function") return [runnable];
  const plan = wholePlan(descriptionOf(runnable) ?? refuse("run()", runnable, "a pipeline or a function"));
  return plan.kind === "pipe" && plan.settings === NO_SETTINGS && plan.redirects.length === 0
    ? [...plan.parts]
    : [plan];
}

export function newPipe(): Record<"read" | "write", FileDescriptor> {
  const pipe = osPipe();
  return {
    read: new FileDescriptor(pipe.readFd, pipe.closeRead),
    write: new FileDescriptor(pipe.writeFd, pipe.closeWrite),
  };
}

async function runStages(stages: readonly (Plan | Block)[]): Promise<number> {
  const parent = currentShell();
  const shells = stages.map(() => new Shell(parent));
  saveFds(parent, [])();
  for (let index = 1; index < shells.length; index++) {
    const { read, write } = newPipe();
    shells[index - 1]?.setFd(1, write);
    shells[index]?.setFd(0, read);
  }
  const statuses = await Promise.all(
    stages.map((stage, index) =>
      runIn(shells[index] as Shell, typeof stage === "function" ? stage : () => runProgramIn(currentShell(), stage)),
    ),
  );
  arrays.PIPESTATUS = statuses.map(String);
  return (parent.options.has("pipefail") ? statuses.findLast((status) => status !== 0) : statuses.at(-1)) ?? 0;
}

/** Runs something in the current shell, and gives its status. */
export async function statusAfter(runnable: Runnable): Promise<number> {
  const [first, ...rest] = stagesOf(runnable) as [Plan | Block];
  if (typeof first === "function") return (await first()) ?? 0;
  if (rest.length > 0) return runStages([first, ...rest]);
  const status = await runProgramIn(currentShell(), first);
  arrays.PIPESTATUS = [String(status)];
  return status;
}

/**
 * Runs a pipeline by bash's rules, and gives its status. It gets the script's streams; a missing program is status 127;
 * only the last stage counts unless `pipefail` is set; and a failure ends the script only under `errexit`.
 */
export async function run(pipeline: Runnable): Promise<number> {
  return checkStatus(await statusAfter(pipeline));
}

/** `a | b`, where some stages are translated code. Each is a subshell. */
export async function pipe(...stages: readonly Runnable[]): Promise<number> {
  return checkStatus(await runStages(stages.flatMap(stagesOf)));
}

/** `( … )`: runs code with its own copy of the directory, the descriptors, the options and {@link vars}. */
export function subshell(body: Runnable): Promise<number> {
  return pipe(body);
}

/** Runs something as a condition, in which no failure ends the script. */
export async function succeeds(condition: Runnable): Promise<boolean> {
  const shell = currentShell();
  shell.testing++;
  try {
    return (await run(condition)) === 0;
  } finally {
    shell.testing--;
  }
}

/** `$( … )`: the output, without its trailing newlines. */
export async function capture(source: Runnable): Promise<string> {
  const parent = currentShell();
  const shell = new Shell(parent);
  if (!shell.options.has("inheritErrexit")) shell.options.delete("errexit");
  const { read, write } = newPipe();
  shell.setFd(1, write);
  const status = runIn(shell, () => statusAfter(source));
  const chunks: Buffer[] = [];
  for await (const chunk of inflow(currentEngine(), FileDescriptor.borrowed(read.fd))) chunks.push(chunk);
  read.release();
  parent.status = await status;
  const text = Buffer.concat(chunks).toString().replaceAll("\0", "");
  let end = text.length;
  while (text[end - 1] === "\n") end--;
  return text.slice(0, end);
}

/** `name=$( … )`: like {@link capture}, but a failure counts, as that of a command does. */
export async function captureChecked(source: Runnable): Promise<string> {
  const text = await capture(source);
  await checkStatus(lastStatus());
  return text;
}

/** `exec`: runs a program, and ends the script with its status. No EXIT trap runs. */
export async function exec(program: Runnable): Promise<never> {
  currentShell().traps.clear();
  return exitShell(await statusAfter(program));
}

/** `time`. */
export async function time(body: Runnable): Promise<number> {
  const start = now();
  const status = await statusAfter(body);
  const seconds = (now() - start) / 1000;
  await writeFd(2, `\nreal\t${Math.floor(seconds / 60)}m${(seconds % 60).toFixed(3)}s\n`);
  return checkStatus(status);
}
