// What a signal does to the script and its subshells.

import { ignore } from "../base/promise.js";
import { Timer } from "../base/timer.js";
import { isTerminal } from "../engine/parent/terminal.js";
import type { Result } from "../result/result.js";
import { signalNumber } from "../result/status.js";
import { deliver } from "./handlers.js";
import type { Shell } from "./shell.js";
import { hooks, script, scriptShell } from "./shell.js";
import { hasBrokenPipe } from "./sink.js";

/** bash runs its EXIT trap also when one of these ends it. */
export const FATAL: readonly NodeJS.Signals[] = ["SIGHUP", "SIGINT", "SIGTERM"];
export const HARMLESS = ["SIGCHLD", "SIGCONT", "SIGQUIT", "SIGURG", "SIGWINCH"];

/** A program that is younger than this, in milliseconds, may have started after a Ctrl-C that is heard now. */
const SETTLING_TIME = 100;

/** The signals that are listened for until the end. */
const heard = new Set<NodeJS.Signals>();
/** The shells whose programs have run long enough to have got a Ctrl-C themselves. */
const settled = new Set<Shell>();

/** The shells for which the last program to end has died of Ctrl-C. */
const interrupted = new WeakSet<Shell>();

/** Called when the script hears Ctrl-C, before it acts on it. */
export const onInterrupt = new Set<() => void>();

/** Set by `exec`: the program has the script's place, and gets its signals. */
let isReplaced = false;

const hasTerminal = (): boolean => [0, 1, 2].some(isTerminal);

function die(shell: Shell, signal: NodeJS.Signals): void {
  if (shell.parent) shell.killed ??= 128 + signalNumber(signal);
  else {
    shell.command?.endRedirections();
    hooks.onExit(128 + signalNumber(signal), signal);
  }
}

/** As in bash, a shell outlives Ctrl-C if the program that it waits for does, such as a pager. */
function actOn(shell: Shell, signal: NodeJS.Signals): void {
  const { traps, command, status } = shell;
  const handler = traps.get(signal);
  if (handler) deliver(shell, signal, handler);
  else if (signal === "SIGINT" && command && [...settled].some(({ waiters }) => waiters.includes(shell))) {
    deliver(shell, signal, () => {
      if (!interrupted.has(shell)) return;
      shell.status = status;
      die(shell, signal);
    });
  } else if (!HARMLESS.includes(signal)) die(shell, signal);
}

/** Does to the subshells in the foreground what a signal would, if they were processes. */
function passDown(shell: Shell, signal: NodeJS.Signals): void {
  for (const subshell of shell.foreground.keys()) {
    passDown(subshell, signal);
    actOn(subshell, signal);
  }
}

/** A signal is taken to be for the whole process group if it is Ctrl-C's, or if a program dies of it too. */
function reachSubshells(shell: Shell, signal: NodeJS.Signals): void {
  if (script.isSignallingItself) return;
  if (signal === "SIGINT") passDown(shell, signal);
  else {
    const ends = [...shell.running].map((running) => running.wait());
    const hasDied = ({ exitCode }: Result): boolean => exitCode === 128 + signalNumber(signal);
    void Promise.all(ends).then((results) => results.some(hasDied) && passDown(shell, signal), ignore);
  }
}

function hear(signal: NodeJS.Signals): void {
  // The write that caused it may have been a subshell's, and has been answered there.
  if (signal === "SIGPIPE" && hasBrokenPipe && !script.isSignallingItself) return;
  if (signal === "SIGINT") for (const listener of onInterrupt) listener();
  const shell = scriptShell();
  reachSubshells(shell, signal);
  if (!isReplaced) actOn(shell, signal);
  // What is typed at a terminal reaches the program by itself.
  else if ((signal !== "SIGINT" && signal !== "SIGQUIT") || !hasTerminal())
    for (const running of shell.running) running.kill(signal);
}

export function listen(signal: NodeJS.Signals): void {
  if (heard.has(signal) || signal === "SIGKILL" || signal === "SIGSTOP") return;
  heard.add(signal);
  if (!process.listeners(signal).includes(hear)) process.on(signal, hear);
}

/** From now on, the program in the foreground gets the script's signals. */
export function forwardSignals(): void {
  isReplaced = true;
  for (const signal of [...FATAL, "SIGQUIT", "SIGUSR2"] as const) listen(signal);
}

/**
 * Leaves Ctrl-C to a shell's program, until the function that it gives is told the status. To listen for longer would
 * keep Ctrl-C from ending a loop that never yields.
 */
export function leaveInterruptTo(shell: Shell): (status: number) => void {
  const timer = new Timer(SETTLING_TIME, () => {
    if (!shell.waiters.includes(scriptShell())) return;
    settled.add(shell);
    if (!process.listeners("SIGINT").includes(hear)) process.on("SIGINT", hear);
  });
  return (status) => {
    timer.cancel();
    for (const each of shell.waiters) interrupted[status === 130 ? "add" : "delete"](each);
    if (settled.delete(shell) && settled.size === 0 && !heard.has("SIGINT")) process.off("SIGINT", hear);
  };
}
