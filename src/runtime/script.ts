// How a translated script ends: by `exit`, by an error, by a signal, or at its last line.

import { codeOf } from "../base/errno.js";
import { ignore } from "../base/promise.js";
import { nextTurn, sleep } from "../base/timer.js";
import { isTerminal } from "../engine/parent/terminal.js";
import { platform } from "../engine/platform/current.js";
import type { Result } from "../result/result.js";
import { signalNumber } from "../result/status.js";
import { isVirtualPid } from "./jobs.js";
import type { Runnable } from "./run.js";
import { statusAfter } from "./run.js";
import { shareProcess } from "./shared-process.js";
import type { Block, Shell } from "./shell.js";
import { currentShell, exitShell, hooks, inTrap, isInTrap, script, scriptShell } from "./shell.js";
import { drained, flush, hasBrokenPipe } from "./sink.js";
import { leave, runHandler, statusOf } from "./status.js";

/** A subshell is part of this process, and would be cut short by its exit. */
const unfinished = ({ jobs }: Shell): Promise<unknown>[] =>
  jobs.flatMap(({ pid, status, hasEnded, shell }) => [
    ...(isVirtualPid(pid) && !hasEnded ? [status] : []),
    ...unfinished(shell),
  ]);

const NEVER = new Promise<void>(ignore);

function end(status: number, signal?: NodeJS.Signals): void {
  const shell = scriptShell();
  if (script.isEnding) return;
  flush();
  const isDone = !signal && !shell.traps.has("EXIT") && unfinished(shell).length === 0 && !drained(shell.fds.values());
  if (isDone) process.exit(status);
  script.isEnding = true;
  // Neither the script nor a handler that was interrupted goes on.
  shell.pendingTrap = NEVER;
  shell.handlers.fill(NEVER);
  const finish = async (): Promise<unknown> => {
    const final = await leave(shell, status);
    if (signal && final === status) {
      process.removeAllListeners(signal).kill(process.pid, signal);
      return sleep(1000);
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
  if (!platform.hasWindowsPaths) listen("SIGUSR1");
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

/** Runs the queued handlers in turn, once the command in the foreground has ended. */
async function runQueued(shell: Shell, queued: ReadonlyMap<string, Block>, depth: number): Promise<void> {
  const { command, running, foreground } = shell;
  const interruptsExitTrap = script.isEnding;
  await Promise.allSettled([command?.done, ...[...running].map((each) => each.wait()), ...foreground.values()]);
  // By the next turn the command has left its status, and the shell waits for the handlers.
  if (command) await nextTurn();
  command?.endRedirections();
  shell.queued = undefined;
  try {
    const inOrder = [...queued].sort(([a], [b]) => signalNumber(a) - signalNumber(b));
    for (const [, handler] of inOrder) await inTrap(shell, () => runHandler(shell, handler), depth);
  } catch (error) {
    if (shell.parent) shell.killed ??= statusOf(error);
    else if (interruptsExitTrap) process.exit(statusOf(error));
    else end(statusOf(error));
  }
  if (shell.handlers[depth - 1] !== NEVER) shell.handlers.splice(depth - 1);
}

/** Runs a shell's handler for a signal. As in bash, a signal that comes again before then counts once. */
export function deliver(shell: Shell, signal: string, handler: Block): void {
  if (!shell.queued) {
    shell.queued = new Map();
    const ended = runQueued(shell, shell.queued, shell.handlers.length + 1);
    shell.handlers.push(ended);
    const all = Promise.all([shell.pendingTrap, ended]).then(() => {
      if (shell.pendingTrap === all) shell.pendingTrap = undefined;
    });
    shell.pendingTrap = all;
  }
  shell.queued.set(signal, handler);
  shell.interruptWait(128 + signalNumber(signal));
}

/** Does to the subshells in the foreground what a signal would, if they were processes. */
function passDown(shell: Shell, signal: string): void {
  for (const subshell of shell.foreground.keys()) {
    const handler = subshell.traps.get(signal);
    passDown(subshell, signal);
    if (handler) deliver(subshell, signal, handler);
    else subshell.killed ??= 128 + signalNumber(signal);
  }
}

/** A signal is taken to be for the whole process group if it is Ctrl-C's, or if a program dies of it too. */
function reachSubshells(shell: Shell, signal: string): void {
  if (script.isSignallingItself) return;
  if (signal === "SIGINT") passDown(shell, signal);
  else {
    const ends = [...shell.running].map((running) => running.wait());
    const hasDied = ({ exitCode }: Result): boolean => exitCode === 128 + signalNumber(signal);
    void Promise.all(ends).then((results) => results.some(hasDied) && passDown(shell, signal), ignore);
  }
}

/** bash runs its EXIT trap also when one of these ends it. */
const FATAL: readonly NodeJS.Signals[] = ["SIGHUP", "SIGINT", "SIGTERM"];
const HARMLESS = ["SIGCHLD", "SIGCONT", "SIGQUIT", "SIGURG", "SIGWINCH"];
const heard = new Set<NodeJS.Signals>();

/** Set by `exec`: the program has the script's place, and gets its signals. */
let isReplaced = false;

function listen(signal: NodeJS.Signals): void {
  if (heard.has(signal) || signal === "SIGKILL" || signal === "SIGSTOP") return;
  heard.add(signal);
  process.on(signal, () => {
    // The write that caused it may have been a subshell's, and has been answered there.
    if (signal === "SIGPIPE" && hasBrokenPipe && !script.isSignallingItself) return;
    const shell = scriptShell();
    const handler = shell.traps.get(signal);
    reachSubshells(shell, signal);
    if (isReplaced) {
      // What is typed at a terminal reaches the program by itself.
      if ((signal !== "SIGINT" && signal !== "SIGQUIT") || ![0, 1, 2].some(isTerminal))
        for (const running of shell.running) running.kill(signal);
    } else if (handler) deliver(shell, signal, handler);
    else if (!HARMLESS.includes(signal)) {
      shell.command?.endRedirections();
      end(128 + signalNumber(signal), signal);
    }
  });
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
  if (!shell.parent) {
    isReplaced = true;
    for (const signal of [...FATAL, "SIGQUIT", "SIGUSR2"] as const) listen(signal);
  }
  return exitShell(await statusAfter(program));
}
