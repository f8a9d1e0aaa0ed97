// When the handler of a signal runs: after the command in the foreground, and before the next one.

import { ignore } from "../base/promise.js";
import { nextTurn } from "../base/timer.js";
import { exitProcess } from "../engine/owner/exit.js";
import { signalNumber } from "../result/status.js";
import type { Block, Shell } from "./shell.js";
import { endScript, inTrap, script } from "./shell.js";
import { runHandler, statusOf } from "./status.js";

const NEVER = new Promise<void>(ignore);

/** Keeps the script, and any handler that has been interrupted, from going on. */
export function halt(shell: Shell): void {
  shell.traps.pending = NEVER;
  shell.traps.running.fill(NEVER);
}

/** Runs the queued handlers in turn, once the command in the foreground has ended. */
async function runQueued(shell: Shell, queued: ReadonlyMap<string, Block>, depth: number): Promise<void> {
  const { command, running, foreground } = shell;
  const interruptsExitTrap = script.isEnding;
  await Promise.allSettled([command?.done, ...[...running].map((each) => each.wait()), ...foreground.values()]);
  // By the next turn the command has left its status, and the shell waits for the handlers.
  if (command) await nextTurn();
  command?.endRedirections();
  shell.traps.queued = undefined;
  try {
    const inOrder = [...queued].sort(([a], [b]) => signalNumber(a) - signalNumber(b));
    for (const [, handler] of inOrder) await inTrap(shell, () => runHandler(shell, handler), depth);
  } catch (error) {
    if (shell.parent) shell.ending.status ??= statusOf(error);
    else if (interruptsExitTrap) exitProcess(statusOf(error));
    else endScript(statusOf(error));
  }
  if (shell.traps.running[depth - 1] !== NEVER) shell.traps.running.splice(depth - 1);
}

/** Runs a shell's handler for a signal. As in bash, a signal that comes again before then counts once. */
export function deliver(shell: Shell, signal: string, handler: Block): void {
  if (!shell.traps.queued) {
    shell.traps.queued = new Map();
    const ended = runQueued(shell, shell.traps.queued, shell.traps.running.length + 1);
    shell.traps.running.push(ended);
    shell.traps.pauseFor(ended);
  }
  shell.traps.queued.set(signal, handler);
  shell.traps.interruptWait(128 + signalNumber(signal));
}
