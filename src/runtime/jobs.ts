import { constants } from "node:os";
import { orElse } from "../base/errors.js";
import type { Deferred } from "../base/promise.js";
import { deferred } from "../base/promise.js";
import { nextTurn, twoTurns } from "../base/timer.js";
import { signalName } from "../result/status.js";
import type { Running } from "../run/running.js";
import { redirectFor, startProgram, statusOfRun } from "./program.js";
import { saveFds } from "./redirect.js";
import type { Runnable } from "./run.js";
import { newPipe, stagesOf, statusAfter } from "./run.js";
import type { BackgroundJob } from "./shell.js";
import { complain, currentShell, inShell, Shell } from "./shell.js";
import { checkStatus, failWith, runIn } from "./status.js";

/** A subshell has no process. It gets a number above any real pid. */
const FIRST_VIRTUAL_PID = 2 ** 30;
let nextPid = FIRST_VIRTUAL_PID;
const programs = new Map<number, Running>();
let interrupted: Deferred<number> | undefined;

export function isVirtualPid(pid: number): boolean {
  return pid >= FIRST_VIRTUAL_PID;
}

function addJob(parent: Shell, shell: Shell, status: Promise<number>, pid = nextPid++): void {
  parent.jobs.push({ pid, shell, status });
  parent.variables.set("!", { value: String(pid), exported: false });
}

/** `&`. A single program has its real pid in `$!`, and outlives the script. Anything else is waited for at the end. */
export async function background(job: Runnable): Promise<number> {
  const parent = currentShell();
  const shell = new Shell(parent);
  saveFds(parent, [])();
  shell.setFd(0, undefined);
  const [only, ...more] = stagesOf(job);
  if (typeof only === "function" || !only || more.length > 0)
    addJob(
      parent,
      shell,
      runIn(shell, () => statusAfter(job)),
    );
  else if (await inShell(shell, () => redirectFor(shell, only))) {
    const running = inShell(shell, () => startProgram(shell, only));
    const [pid] = running.pids;
    addJob(
      parent,
      shell,
      runIn(shell, () => statusOfRun(running)),
      pid,
    );
    if (pid !== undefined) programs.set(pid, running.detach());
  } else
    addJob(
      parent,
      shell,
      runIn(shell, () => 1),
    );
  return checkStatus(0);
}

/** A trapped signal ends a `wait`. */
export function interruptWait(status: number): void {
  interrupted?.resolve(status);
}

/** `wait`: for all jobs, for some by pid, or with `-n` for the next to end. */
export async function wait(...words: readonly string[]): Promise<number> {
  const { jobs } = currentShell();
  const pids = words.filter((word) => word !== "-n").map(Number);
  const chosen =
    pids.length > 0 ? pids.map((pid) => jobs.find((job) => job.pid === pid)) : jobs.filter((job) => !reported.has(job));
  const statuses = chosen.map(async (job) => {
    // Waiting makes a detached program keep the script alive again.
    void programs.get(job?.pid ?? 0)?.wait();
    return { job, status: (await job?.status) ?? 127 };
  });
  const ended =
    words.includes("-n") && chosen.length > 0 ? Promise.race(statuses).then((one) => [one]) : Promise.all(statuses);
  interrupted = deferred<number>();
  const outcome = await Promise.race([ended, interrupted.promise]);
  if (typeof outcome === "number") return checkStatus(outcome);
  for (const { job } of outcome) if (job) reported.add(job);
  return checkStatus(words.length === 0 ? 0 : (outcome.at(-1)?.status ?? 127));
}

const reported = new WeakSet<BackgroundJob>();

/** `kill`. A subshell ends at its next command, and the programs that it is waiting for get the signal. */
export async function kill(...words: readonly string[]): Promise<number> {
  const [first = "", second = ""] = words;
  const named = ["-s", "-n"].includes(first);
  const given = named ? second : /^-\w/.test(first) ? first.slice(1) : undefined;
  const spelled = (given ?? "TERM").toUpperCase().replace(/^(?:SIG)?(?=\D)/, "SIG");
  const number = Reflect.get(constants.signals, spelled) ?? Number(spelled);
  const targets = words.slice(named ? 2 : given === undefined ? 0 : 1).filter((word) => word !== "--");
  if (targets.length === 0 || Number.isNaN(number)) return failWith("kill: usage: kill [-signal] pid…", 2);
  let status = 0;
  for (const target of targets) {
    if (await signalJob(/^-?\d+$/.test(target) ? Number(target) : Number.NaN, number)) continue;
    complain(`kill: (${target}) - No such process`);
    status = 1;
  }
  // A signal to the script itself has to be heard before it goes on.
  await twoTurns();
  return checkStatus(status);
}

async function signalJob(pid: number, signal: number): Promise<boolean> {
  if (!isVirtualPid(pid)) return orElse(false, () => process.kill(pid, signal));
  const job = currentShell()
    .lineage.flatMap(({ jobs }) => jobs)
    .find((each) => each.pid === pid);
  if (!job || (await Promise.race([job.status, nextTurn()])) !== undefined) return false;
  if (signal === 0) return true;
  job.shell.killed = 128 + signal;
  for (const running of job.shell.running) running.kill(signalName(signal) as NodeJS.Signals);
  return true;
}

function substitute(job: Runnable, ownFd: 0 | 1): string {
  const parent = currentShell();
  const shell = new Shell(parent);
  for (const fd of parent.substitutionFds) shell.setFd(fd, undefined);
  const { read, write } = newPipe();
  shell.setFd(ownFd, ownFd === 0 ? read : write);
  let fd = 63;
  while (parent.fds.has(fd)) fd--;
  parent.setFd(fd, ownFd === 0 ? write : read);
  parent.substitutionFds.push(fd);
  const status = runIn(shell, () => statusAfter(job));
  addJob(parent, shell, status);
  reported.add(parent.jobs.at(-1) as BackgroundJob);
  return `/dev/fd/${fd}`;
}

/** `<( … )`: a path from which the next command reads the output of `source`. */
export function inputFrom(source: Runnable): string {
  return substitute(source, 1);
}

/** `>( … )`: a path to which the next command writes the input of `sink`. */
export function outputTo(sink: Runnable): string {
  return substitute(sink, 0);
}
