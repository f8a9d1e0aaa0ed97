// How a translated script ends: by `exit`, by an error, by a signal, or at its last line.

import { codeOf } from "../base/errno.js";
import { lazy } from "../base/lazy.js";
import { exitProcess } from "../engine/owner/exit.js";
import { POLITE } from "../engine/owner/member.js";
import { owner } from "../engine/owner/owner.js";
import { platform } from "../engine/platform/current.js";
import { callerContext } from "../run/state/caller-context.js";
import { display } from "../run/state/display.js";
import type { ScriptEnd } from "../run/state/interceptor.js";
import { currentInterceptor } from "../run/state/interceptor.js";
import { halt } from "./handlers.js";
import { isVirtualPid } from "./jobs.js";
import { isMissingFromPath } from "./program.js";
import type { Runnable } from "./run.js";
import { stagesOf, statusAfter } from "./run.js";
import { absorbChanges } from "./shared-environment.js";
import { shareProcess } from "./shared-process.js";
import type { Block, Lifetime, Shell } from "./shell.js";
import {
  claimProcess,
  currentShell,
  exitShell,
  inTrap,
  isInTrap,
  LineError,
  ShellExit,
  script,
  scriptShell,
} from "./shell.js";
import { atLastLine, forwardSignals, listen, membership } from "./signals.js";
import { leave, runIn, statusOf } from "./status.js";
import { drained, flush } from "./writer.js";

/** A subshell is part of this process, and would be cut short by its exit. */
const unfinished = ({ jobs }: Shell): Promise<unknown>[] =>
  jobs.flatMap(({ pid, status, hasEnded, shell }) => [
    ...(isVirtualPid(pid) && !hasEnded ? [status] : []),
    ...unfinished(shell),
  ]);

function end(status: number): void {
  const shell = scriptShell();
  // After a fatal signal, the owner of the process has the EXIT trap run in its turn.
  if (script.isEnding || owner().state.kind === "cleaning") return;
  const { activity } = callerContext();
  if (activity) display().cutShort(activity, status === 0 ? "ok" : "failed");
  flush();
  if (!shell.traps.has("EXIT") && unfinished(shell).length === 0 && !drained(shell.fds.values())) exitProcess(status);
  script.isEnding = true;
  halt(shell);
  const windUp = async (): Promise<void> => {
    const final = await leave(shell, status);
    shell.close();
    for (let jobs = unfinished(shell); jobs.length > 0; jobs = unfinished(shell)) await Promise.all(jobs);
    exitProcess(final);
  };
  void inTrap(shell, windUp, shell.traps.running.length);
}

function endWithError(error: unknown): void {
  if (owner().state.kind === "running") end(statusOf(error));
}

/** Takes over the end of the process, so that `exit` and `trap` work as in bash. */
const takeOverEnd = lazy(() => {
  membership();
  // Node would open its debugger.
  if (platform.hasSignals) listen("SIGUSR1");
  for (const stream of [process.stdout, process.stderr])
    stream.on("error", (error) => end(codeOf(error) === "EPIPE" ? 141 : 1));
  process.on("uncaughtException", endWithError);
  // Deno reports a module that has thrown through these events.
  for (const [type, key] of Object.entries({ error: "error", unhandledrejection: "reason" })) {
    (globalThis as Partial<EventTarget>).addEventListener?.(type, (event) => {
      event.preventDefault();
      endWithError(Reflect.get(event, key));
    });
  }
  atLastLine.push(() => end(Number(process.exitCode ?? 0)));
  return true;
});

async function finish(shell: Shell, { error, status }: ScriptEnd): Promise<ScriptEnd> {
  const isExit = error instanceof ShellExit || error instanceof LineError;
  const final = await runIn(shell, () => (isExit ? statusOf(error) : error === undefined ? status : 1));
  return { error: isExit ? undefined : error, status: final };
}

export const lifetime: Lifetime = { begin: shareProcess, takeOverEnd, finish, end, catchUp: absorbChanges };

/** Keeps a script that was not translated whole from doing half of its job. */
export function refuseToStart(holes: readonly string[]): void {
  console.error(["This script has parts that were not translated. Search it for HOLE:", ...holes].join("\n  "));
  exitProcess(2);
}

/** What a trap can be set for. */
export type TrapEvent = "EXIT" | "ERR" | "RETURN" | NodeJS.Signals;

/** `trap`. Without a handler, the default is back. `text` is what `trap -p` shows for it. */
export function trap(events: readonly TrapEvent[], handler?: Block, text = ""): void {
  const [shell, interceptor] = [currentShell(), currentInterceptor()];
  // A trap that was set in a dry run must not really run once that is over.
  const block: Block | undefined = handler && interceptor ? () => interceptor.enter(handler) : handler;
  claimProcess(shell);
  if (shell.parent && shell.traps.size === 0) shell.traps.texts.clear();
  for (const event of events) {
    for (const table of [shell.traps, shell.traps.texts]) table.delete(event);
    if (!block) continue;
    shell.traps.set(event, event === "ERR" && !isInTrap() ? () => inTrap(currentShell(), block) : block);
    shell.traps.texts.set(event, text);
    if (event === "ERR" || event === "RETURN" || shell.parent) continue;
    for (const signal of event === "EXIT" ? POLITE : [event]) listen(signal);
  }
}

/** @hidden bash runs no EXIT trap for a loop or a condition that is a stage of a pipe, or a job. */
export function skipExitTrap(): void {
  currentShell().ending.skipsExitTrap = true;
}

/** `exec`: runs a program, and ends the script with its status. The EXIT trap runs only if PATH lacks the program. */
export async function exec(program: Runnable): Promise<never> {
  const shell = currentShell();
  const onExit = shell.traps.get("EXIT");
  const [stage] = onExit ? stagesOf(program) : [];
  const isMissing = typeof stage === "object" && isMissingFromPath(stage);
  shell.traps.clear();
  if (!shell.parent) forwardSignals();
  const status = await statusAfter(program);
  // One of pipewright's own commands may have stood in for it.
  if (onExit && isMissing && status === 127) shell.traps.set("EXIT", onExit);
  return exitShell(status);
}
