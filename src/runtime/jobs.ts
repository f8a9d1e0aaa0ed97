import { statOf } from "../base/paths.js";
import type { Plan } from "../plan/plan.js";
import type { Running } from "../run/running.js";
import { newPipe } from "./pipes.js";
import { redirectionsOf, spell, startProgram, statusOfRun } from "./program.js";
import { CommandFds } from "./redirect.js";
import type { Runnable } from "./run.js";
import { stagesOf, statusAfter } from "./run.js";
import type { BackgroundJob } from "./shell.js";
import { currentShell, inShell, Shell } from "./shell.js";
import { findShield, NO_SHIELD } from "./shield.js";
import { checkStatus, runIn } from "./status.js";
import { vars } from "./variables.js";

/** A subshell has no process. It gets a number above any real pid. */
const FIRST_VIRTUAL_PID = 2 ** 30;
let nextPid = FIRST_VIRTUAL_PID;

/** The single programs in the background, by their pids. */
export const programs = new Map<number, Running>();

export function isVirtualPid(pid: number): boolean {
  return pid >= FIRST_VIRTUAL_PID;
}

function addJob(parent: Shell, shell: Shell, status: Promise<number>, isListed: boolean, pid = nextPid++): void {
  const number = isListed ? (parent.jobs.findLast((job) => !job.isReported)?.number ?? 0) + 1 : undefined;
  const job: BackgroundJob = { pid, shell, status, number, hasEnded: false, isReported: !isListed };
  void status.then(() => {
    job.hasEnded = true;
    programs.delete(pid);
  });
  parent.jobs.push(job);
  parent.scopes.global.variables.set("!", { value: String(pid), attributes: "" });
}

/** Opening a FIFO waits for its other end, so the program cannot have its pid at once. */
const opensFifo = (shell: Shell, { redirects }: Plan): boolean =>
  redirects.some(({ target }) => target.kind === "file" && statOf(shell.path(spell(target.path)))?.isFIFO());

/**
 * `&`. A single program has its real pid in `$!`, and outlives the script. Anything else is waited for at the end.
 * The programs of a `shielded` job ignore Ctrl-C. By default, a pipeline is shielded and a function is not,
 * as bash has it for a simple command or a pipe, and for a block.
 */
export async function background(job: Runnable, options: { readonly shielded?: boolean } = {}): Promise<number> {
  const { shielded = typeof job !== "function" } = options;
  const parent = currentShell();
  const shell = new Shell(parent, "job");
  shell.isShielded = shielded;
  new CommandFds(parent).restore();
  const fds = new CommandFds(shell);
  if (parent.fds.get(0)?.traits.borrowed) await fds.apply([[0, "/dev/null"]], true);
  const [only, ...more] = stagesOf(job);
  if (typeof only === "function" || only?.kind !== "command" || more.length > 0 || opensFifo(shell, only))
    addJob(
      parent,
      shell,
      runIn(shell, () => statusAfter(job)),
      true,
    );
  else if (await inShell(shell, () => fds.apply(redirectionsOf(only), true))) {
    const shield = shielded ? await findShield() : NO_SHIELD;
    const running = inShell(shell, () => startProgram(shell, only, shield));
    const [pid] = running.pids;
    addJob(
      parent,
      shell,
      runIn(shell, () => statusOfRun(running)),
      true,
      pid,
    );
    if (pid !== undefined) programs.set(pid, running.detach());
  } else
    addJob(
      parent,
      shell,
      runIn(shell, () => 1),
      true,
    );
  return checkStatus(0);
}

/** `$!`. */
export function lastJob(): string {
  return vars["!"] as string;
}

function substitute(job: Runnable, ownFd: 0 | 1): string {
  const parent = currentShell();
  const shell = new Shell(parent, "job");
  for (const fd of parent.fds.substitutions) shell.fds.put(fd, undefined);
  shell.traps.texts.clear();
  const { read, write } = newPipe();
  shell.fds.put(ownFd, ownFd === 0 ? read : write);
  let fd = 63;
  while (parent.fds.has(fd)) fd--;
  parent.fds.put(fd, ownFd === 0 ? write : read);
  parent.fds.substitutions.push(fd);
  addJob(
    parent,
    shell,
    runIn(shell, () => statusAfter(job)),
    false,
  );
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
