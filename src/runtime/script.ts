// How a translated script ends: by `exit`, by an error, by a signal, or at its last line.

import { codeOf } from "../base/errno.js";
import { ignore } from "../base/promise.js";
import { sleep } from "../base/timer.js";
import { signalNumber } from "../result/status.js";
import { interruptWait, isVirtualPid } from "./jobs.js";
import type { Block } from "./shell.js";
import { currentShell, inTrap, onFirstUse, scriptShell } from "./shell.js";
import { leave, statusOf } from "./status.js";

let ending: Promise<void> | undefined;

function end(status: number, signal?: NodeJS.Signals): Promise<void> {
  const shell = scriptShell();
  shell.pendingTrap = new Promise(ignore);
  ending ??= inTrap(shell, async () => {
    const final = await leave(shell, status);
    if (signal && final === status) {
      process.removeAllListeners(signal).kill(process.pid, signal);
      return sleep(1000);
    }
    shell.closeFds();
    // A subshell is part of this process, and would be cut short by its exit.
    await Promise.all(shell.jobs.filter(({ pid }) => isVirtualPid(pid)).map((job) => job.status));
    process.exit(final);
  });
  return ending;
}

// The first use takes over the end of the process, so that `exit` and `trap` work as in bash.
onFirstUse(() => {
  for (const stream of [process.stdout, process.stderr]) {
    // What console.log has queued for a pipe would otherwise be overtaken by programs, or lost at the exit.
    (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
    stream.on("error", (error) => end(codeOf(error) === "EPIPE" ? 141 : 1));
  }
  process.on("uncaughtException", (error) => end(statusOf(error)));
  process.once("beforeExit", () => end(Number(process.exitCode ?? 0)));
});

/** Keeps a script that was not translated whole from doing half of its job. */
export function refuseToStart(holes: readonly string[]): void {
  console.error(["This script has parts that were not translated. Search it for HOLE:", ...holes].join("\n  "));
  process.exit(2);
}

/** bash runs its EXIT trap also when one of these ends it. */
const FATAL: readonly NodeJS.Signals[] = ["SIGHUP", "SIGINT", "SIGTERM"];
const heard = new Set<NodeJS.Signals>();

function listen(signal: NodeJS.Signals): void {
  if (heard.has(signal)) return;
  heard.add(signal);
  process.on(signal, () => {
    const shell = scriptShell();
    const handler = shell.traps.get(signal);
    if (!handler) return void end(128 + signalNumber(signal), signal);
    const earlier = shell.pendingTrap;
    // As in bash, the handler waits for the command in the foreground.
    const handled = Promise.allSettled([...shell.running].map((running) => running.wait()))
      .then(() => inTrap(shell, handler))
      .then(
        () => earlier,
        (error) => end(statusOf(error)),
      )
      .then(() => {
        if (shell.pendingTrap === handled) shell.pendingTrap = undefined;
      });
    shell.pendingTrap = handled;
    interruptWait(128 + signalNumber(signal));
  });
}

/** `trap`, for `"EXIT"`, `"ERR"` and signals such as `"SIGINT"`. Without a handler, the default is back. */
export function trap(events: readonly ("EXIT" | "ERR" | NodeJS.Signals)[], handler?: Block): void {
  const shell = currentShell();
  for (const event of events) {
    if (handler) shell.traps.set(event, handler);
    else shell.traps.delete(event);
    if (event !== "ERR" && !shell.parent) for (const signal of event === "EXIT" ? FATAL : [event]) listen(signal);
  }
}
