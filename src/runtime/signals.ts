// What a signal does to the script and its subshells.

import { lazy } from "../base/lazy.js";
import { deferred, ignore } from "../base/promise.js";
import { Timer } from "../base/timer.js";
import { exitProcess } from "../engine/owner/exit.js";
import type { Member } from "../engine/owner/member.js";
import { POLITE } from "../engine/owner/member.js";
import { owner } from "../engine/owner/owner.js";
import { isTerminal } from "../engine/parent/terminal.js";
import type { Result } from "../result/result.js";
import { signalNumber } from "../result/status.js";
import { asCleanUp, script as scriptLifetime } from "../run/supervise/script.js";
import { deliver, halt } from "./handlers.js";
import type { Shell } from "./shell.js";
import { inTrap, script, scriptShell } from "./shell.js";
import { leave } from "./status.js";
import { flush, hasBrokenPipe } from "./writer.js";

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

/** Lets a script go on that was paused for a signal which it has outlived after all. */
let resume: () => void = ignore;

/** Whether a signal is the shell's to act on. In a body such as `main`, the code learns of it from its programs instead. */
export const followsBash = (): boolean =>
  (POLITE.some((signal) => heard.has(signal)) || settled.size > 0) && scriptLifetime.openBodies === 0;

/** The script starts nothing more, while the owner of the process has others clean up. */
function pause(shell: Shell): void {
  if (scriptLifetime.openBodies > 0) return;
  const { promise, resolve } = deferred();
  shell.command?.endRedirections();
  shell.traps.pauseFor(promise);
  const earlier = resume;
  resume = () => [earlier(), resolve()];
}

function die(shell: Shell, signal: NodeJS.Signals): void {
  if (shell.parent) shell.ending.status ??= 128 + signalNumber(signal);
  else {
    pause(shell);
    owner().end(signal);
  }
}

/** As in bash, a shell outlives Ctrl-C if the program that it waits for does, such as a pager. */
const leavesItToProgram = (shell: Shell, signal: NodeJS.Signals): boolean =>
  signal === "SIGINT" &&
  shell.command !== undefined &&
  [...settled].some(({ waiters }) => waiters.includes(shell)) &&
  followsBash();

function actOn(shell: Shell, signal: NodeJS.Signals): void {
  const { traps, status } = shell;
  const handler = traps.get(signal);
  if (handler) deliver(shell, signal, handler);
  else if (leavesItToProgram(shell, signal)) {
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

export const hasSignalTraps = (): boolean => [...heard].some((signal) => scriptShell().traps.has(signal));

const isListenedFor = (signal: NodeJS.Signals): boolean =>
  heard.has(signal) || (signal === "SIGINT" && settled.size > 0);

/** If not, the signal ends the script as it would any other. */
function handles(signal: NodeJS.Signals): boolean {
  const shell = scriptShell();
  const isOwn = isReplaced || shell.traps.has(signal) || !POLITE.includes(signal) || leavesItToProgram(shell, signal);
  return isListenedFor(signal) && isOwn;
}

function hear(signal: NodeJS.Signals, isFatal: boolean): void {
  // The write that caused it may have been a subshell's, and has been answered there.
  if (!isListenedFor(signal) || (signal === "SIGPIPE" && hasBrokenPipe && !script.isSignallingItself)) return;
  if (signal === "SIGINT") for (const listener of onInterrupt) listener();
  const shell = scriptShell();
  if (isFatal) pause(shell);
  else if (!handles(signal)) return;
  reachSubshells(shell, signal);
  if (isFatal) return;
  if (!isReplaced) actOn(shell, signal);
  // What is typed at a terminal reaches the program by itself.
  else if ((signal !== "SIGINT" && signal !== "SIGQUIT") || !hasTerminal())
    for (const running of shell.running) running.kill(signal);
}

/** What ends the script when its event loop has nothing left to do. */
export const atLastLine: (() => void)[] = [];

let diedOf: NodeJS.Signals | undefined;

const member: Member = {
  rank: "traps",
  handles,
  signalled: hear,
  // A signal cuts short an EXIT trap that has begun, and the wait for jobs.
  hasCleanUp: (signal) => isListenedFor(signal) && !script.isEnding && scriptShell().traps.has("EXIT"),
  async cleanUp() {
    const shell = scriptShell();
    if (script.isEnding) return;
    script.isEnding = true;
    halt(shell);
    await asCleanUp(() => inTrap(shell, () => leave(shell, shell.status), shell.traps.running.length));
  },
  takesExit(code) {
    const end = script.isEnding || !scriptShell().traps.has("EXIT") ? undefined : atLastLine.pop();
    if (!end) return false;
    process.exitCode = code;
    void asCleanUp(async () => end());
    return true;
  },
  idle() {
    const [end] = atLastLine.splice(0);
    end?.();
    return end !== undefined;
  },
  ending({ signal }) {
    diedOf = signal;
    flush();
  },
  survived() {
    if (diedOf && script.isEnding) exitProcess(128 + signalNumber(diedOf));
    resume();
  },
};

/** Signals are listened for only when they have to be, since a loop that never yields could not be ended by them. */
export const membership = lazy(() => owner().join(member, []));

function updateListening(): void {
  membership().listenFor([...heard, ...(settled.size > 0 ? (["SIGINT"] as const) : [])]);
}

export function listen(signal: NodeJS.Signals): void {
  if (heard.has(signal) || signal === "SIGKILL" || signal === "SIGSTOP") return;
  heard.add(signal);
  updateListening();
  if (POLITE.every((each) => heard.has(each))) membership().hearEarly();
}

/** From now on, the program in the foreground gets the script's signals. */
export function forwardSignals(): void {
  isReplaced = true;
  for (const signal of [...POLITE, "SIGQUIT", "SIGUSR2"] as const) listen(signal);
}

/**
 * Leaves Ctrl-C to a shell's program, until the function that it gives is told the status. To listen for longer would
 * keep Ctrl-C from ending a loop that never yields.
 */
export function leaveInterruptTo(shell: Shell): (status: number) => void {
  const timer = new Timer(SETTLING_TIME, () => {
    if (!shell.waiters.includes(scriptShell())) return;
    settled.add(shell);
    updateListening();
  });
  return (status) => {
    timer.cancel();
    for (const each of shell.waiters) interrupted[status === 130 ? "add" : "delete"](each);
    if (settled.delete(shell)) updateListening();
  };
}
