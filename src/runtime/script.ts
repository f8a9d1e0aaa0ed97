// How a translated script ends: by `exit`, by an error, by a signal, or at its last line.

import { codeOf } from "../base/errno.js";
import { sleep } from "../base/timer.js";
import { platform } from "../engine/platform/current.js";
import { deliver, halt } from "./handlers.js";
import { isVirtualPid } from "./jobs.js";
import type { Runnable } from "./run.js";
import { statusAfter } from "./run.js";
import { shareProcess } from "./shared-process.js";
import type { Block, Shell } from "./shell.js";
import { currentShell, exitShell, hooks, inTrap, isInTrap, script, scriptShell } from "./shell.js";
import { FATAL, forwardSignals, listen } from "./signals.js";
import { drained, flush } from "./sink.js";
import { leave, statusOf } from "./status.js";

/** A subshell is part of this process, and would be cut short by its exit. */
const unfinished = ({ jobs }: Shell): Promise<unknown>[] =>
  jobs.flatMap(({ pid, status, hasEnded, shell }) => [
    ...(isVirtualPid(pid) && !hasEnded ? [status] : []),
    ...unfinished(shell),
  ]);

function raise(signal: NodeJS.Signals): void {
  flush();
  process.removeAllListeners(signal).kill(process.pid, signal);
}

function end(status: number, signal?: NodeJS.Signals): void {
  const shell = scriptShell();
  // A signal cuts the EXIT trap short, and the wait for jobs.
  if (script.isEnding && signal) raise(signal);
  if (script.isEnding) return;
  flush();
  const isDone = !signal && !shell.traps.has("EXIT") && unfinished(shell).length === 0 && !drained(shell.fds.values());
  if (isDone) process.exit(status);
  script.isEnding = true;
  halt(shell);
  const finish = async (): Promise<unknown> => {
    const final = await leave(shell, signal ? shell.status : status);
    if (signal) {
      raise(signal);
      return sleep(1000).then(() => process.exit(status));
    }
    shell.closeFds();
    for (let jobs = unfinished(shell); jobs.length > 0; jobs = unfinished(shell)) await Promise.all(jobs);
    process.exit(final);
  };
  void inTrap(shell, finish, shell.handlers.length);
}

hooks.onExit = end;
hooks.deliver = deliver;

// The first use takes over the end of the process, so that `exit` and `trap` work as in bash.
hooks.onFirstUse = () => {
  shareProcess();
  // Node would open its debugger.
  if (platform.hasSignals) listen("SIGUSR1");
  for (const stream of [process.stdout, process.stderr])
    stream.on("error", (error) => end(codeOf(error) === "EPIPE" ? 141 : 1));
  process.on("uncaughtException", (error) => end(statusOf(error)));
  // Deno reports a module that has thrown through these events.
  for (const [type, key] of Object.entries({ error: "error", unhandledrejection: "reason" })) {
    (globalThis as Partial<EventTarget>).addEventListener?.(type, (event) => {
      event.preventDefault();
      end(statusOf(Reflect.get(event, key)));
    });
  }
  process.once("beforeExit", () => end(Number(process.exitCode ?? 0))).on("exit", flush);
};

/** Keeps a script that was not translated whole from doing half of its job. */
export function refuseToStart(holes: readonly string[]): void {
  console.error(["This script has parts that were not translated. Search it for HOLE:", ...holes].join("\n  "));
  process.exit(2);
}

/** What a trap can be set for. */
export type TrapEvent = "EXIT" | "ERR" | "RETURN" | NodeJS.Signals;

/** `trap`. Without a handler, the default is back. `text` is what `trap -p` shows for it. */
export function trap(events: readonly TrapEvent[], handler?: Block, text = ""): void {
  const shell = currentShell();
  if (shell.parent && shell.traps.size === 0) shell.trapTexts.clear();
  for (const event of events) {
    for (const table of [shell.traps, shell.trapTexts]) table.delete(event);
    if (!handler) continue;
    shell.traps.set(event, event === "ERR" && !isInTrap() ? () => inTrap(currentShell(), handler) : handler);
    shell.trapTexts.set(event, text);
    if (event === "ERR" || event === "RETURN" || shell.parent) continue;
    for (const signal of event === "EXIT" ? FATAL : [event]) listen(signal);
  }
}

/** bash runs no EXIT trap for a loop or a condition that is a stage of a pipe, or a job. */
export function skipExitTrap(): void {
  currentShell().skipsExitTrap = true;
}

/** `exec`: runs a program, and ends the script with its status. No EXIT trap runs. */
export async function exec(program: Runnable): Promise<never> {
  const shell = currentShell();
  shell.traps.clear();
  if (!shell.parent) forwardSignals();
  return exitShell(await statusAfter(program));
}
