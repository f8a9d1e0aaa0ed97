import { inspect } from "node:util";
import { nextTurn, now } from "../base/timer.js";
import { tell } from "./messages.js";
import type { Block, ExitStatus, Shell } from "./shell.js";
import {
  complain,
  currentShell,
  exitShell,
  failLine,
  inShell,
  isInTrap,
  LineError,
  ShellExit,
  signalDepth,
  UnsetError,
} from "./shell.js";
import { drained, flush, writerOf } from "./writer.js";

/** `$?`. */
export function lastStatus(): number {
  return currentShell().status;
}

/** @hidden While a trap runs, the status from before it, which is what a bare `return` gives there. */
export function statusBeforeTrap(): number | undefined {
  return currentShell().traps.statusBefore;
}

/** Sets `$?`, without regard to `set -e`. It leaves PIPESTATUS as it is, as a compound command does. */
export function setStatus(status: ExitStatus): number {
  const shell = currentShell();
  shell.pipeStatus ??= [shell.status];
  shell.status = status ?? 0;
  return shell.status;
}

function endCommand(shell: Shell, status: number): void {
  shell.status = status;
  shell.pipeStatus = undefined;
}

/** @hidden Ends a command that cannot fail, such as an assignment: `$?` is 0. */
export function succeed(): void {
  endCommand(currentShell(), 0);
  currentShell().lastArgument = "";
}

/** @hidden Sets `$?` from a condition, and passes the condition on. */
export function tested(condition: unknown): boolean {
  endCommand(currentShell(), condition ? 0 : 1);
  return Boolean(condition);
}

/** @hidden The same after `!`, which leaves PIPESTATUS as it is. */
export function setNegated(condition: unknown): boolean {
  return setStatus(condition ? 0 : 1) === 0;
}

const LONGEST_STRETCH = 10;
let stretch = { start: 0, commands: 0 };

/** What has to finish before the next command, if there is anything. */
function pendingWork(shell: Shell): Promise<unknown> | undefined {
  const handler = isInTrap() ? shell.traps.running[signalDepth()] : shell.traps.pending;
  if (handler) return handler;
  // Without a turn of the event loop, no signal is heard and no other stage of a pipe goes on.
  if (++stretch.commands % 64 !== 0) return undefined;
  if (now() - stretch.start < LONGEST_STRETCH) return drained(shell.fds.values());
  return nextTurn().then(() => {
    stretch = { start: now(), commands: 0 };
    return drained(shell.fds.values());
  });
}

/** Lets traps and the other parts of the script run. A loop that starts no command needs it. */
export async function checkSignals(): Promise<void> {
  const shell = currentShell();
  for (let pause = pendingWork(shell); pause; pause = pendingWork(shell)) await pause;
  for (const { ending } of shell.lineage) if (ending.status !== undefined) exitShell(ending.status);
}

/** Runs a trap's handler, which changes neither `$?` nor the place that the script is at. */
export async function runHandler(shell: Shell, handler: Block): Promise<void> {
  const { status, pipeStatus, testing, place } = shell;
  const { statusBefore } = shell.traps;
  [shell.traps.statusBefore, shell.testing] = [status, 0];
  try {
    await handler();
  } catch (error) {
    if (!(error instanceof LineError)) throw error;
  }
  Object.assign(shell, { status, pipeStatus, testing, place });
  shell.traps.statusBefore = statusBefore;
}

/** Runs the handler of ERR or RETURN, which does not trap itself. */
export async function runTrap(shell: Shell, event: "ERR" | "RETURN"): Promise<void> {
  const [handler, text] = [shell.traps.get(event), shell.traps.texts.get(event)];
  if (!handler) return;
  shell.traps.delete(event);
  await runHandler(shell, handler);
  if (!shell.traps.has(event) && shell.traps.texts.get(event) === text) shell.traps.set(event, handler);
}

/** Ends a command with this status. A failure outside a condition runs the ERR trap, and under `set -e` exits. */
export function checkStatus(outcome: ExitStatus): Promise<number> {
  return checkStages(Number.isNaN(outcome) ? 2 : (outcome ?? 0) & 255, undefined);
}

/** @hidden The same for `[[ ]]` and `(( ))`, after whose failure the EXIT trap still has a function's redirections. */
export function checkTest(status: number): Promise<number> {
  return checkStages(status, [status]);
}

/** The same for a pipe, with the status of each stage. */
export async function checkStages(status: number, stages: readonly number[] | undefined): Promise<number> {
  const shell = currentShell();
  [shell.status, shell.pipeStatus] = [status, stages];
  await checkSignals();
  const isIgnored = status === 0 || shell.testing > 0;
  const report =
    isIgnored || shell.parent || !shell.options.has("errexit") ? undefined : shell.lastRuns.describe(status);
  // A subshell keeps its runs for the command that it is a part of.
  if (!shell.parent) shell.lastRuns.clear();
  if (isIgnored) return status;
  // The failure of a builtin or a function counts once its own redirections have ended.
  const own = shell.fds.redirections.at(-1);
  const hasReturned =
    own?.of && shell.traps.has("ERR") && !shell.scopes.stack.slice(own.depth).some(({ call }) => call);
  if (own?.of === "command" || hasReturned) own?.restore();
  await runTrap(shell, "ERR");
  if (!shell.options.has("errexit")) return status;
  if (report) tell(report);
  return exitAtFailure(shell, status, stages === undefined);
}

/** The EXIT trap then sees no locals. After a simple command, bash also ends the innermost function's redirections. */
function exitAtFailure(shell: Shell, status: number, isSimple: boolean): never {
  const start = isSimple ? shell.fds.redirections.findLastIndex(({ of }) => of) : -1;
  for (const { restore, depth } of start < 0 ? [] : shell.fds.redirections.slice(start).reverse()) {
    restore();
    shell.scopes.stack.splice(depth);
  }
  for (const { variables } of shell.scopes.stack.slice(1)) variables.clear();
  return exitShell(status);
}

/** @hidden Starts a condition that may `return` or `break`. Gives the function that ends it. */
export function beginCondition(): () => void {
  const shell = currentShell();
  const { testing } = shell;
  shell.testing++;
  return () => {
    shell.testing = testing;
  };
}

/** Catches an error after which bash goes on with the script's next line, such as one in arithmetic. */
export function skipLine(error: unknown): void {
  const shell = currentShell();
  // A subshell ends instead.
  if (!(error instanceof LineError) || shell.parent) throw error;
  endCommand(shell, 1);
  if (error.isFailure && shell.options.has("errexit")) exitShell(1);
}

/** @hidden `(( ))` and `[[ ]]`, which are false after an error in their arithmetic. */
export function attempt(condition: () => unknown): boolean {
  try {
    return Boolean(condition());
  } catch (error) {
    if (error instanceof LineError) return false;
    throw error;
  }
}

/** @hidden The same for a condition that runs commands. */
export function attemptAsync(condition: () => unknown): Promise<boolean> {
  return (async () => Boolean(await condition()))().catch((error) =>
    error instanceof LineError ? false : Promise.reject(error),
  );
}

/** @hidden The words after `exit` or `return` as a status. Without any it is `undefined`, which means the last one. */
export function statusFrom(...words: readonly string[]): number | undefined {
  const [word, ...more] = words[0] === "--" ? words.slice(1) : words;
  if (word === undefined) return undefined;
  const value = /^\s*[-+]?\d+\s*$/.test(word) ? BigInt(word) : undefined;
  if (value !== undefined && value === BigInt.asIntN(64, value))
    return more.length > 0 ? failLine("too many arguments") : Number(value & 255n);
  complain(`${word}: numeric argument required`);
  return 2;
}

/** @hidden The same for exactly one word. */
export function toStatus(word: string): number {
  return statusFrom(word) ?? lastStatus();
}

/** The status with which a shell ends when `error` reaches its top. A fault in the code is shown with its stack. */
export function statusOf(error: unknown): number {
  if (error instanceof ShellExit) return error.status;
  const stderr = currentShell().lineage.at(-1)?.fds.get(2);
  if (stderr && !(error instanceof LineError)) writerOf(stderr).send(`${inspect(error)}\n`);
  return 1;
}

/** Runs a shell's EXIT trap, and gives the status that it finally ends with. */
export async function leave(shell: Shell, status: number): Promise<number> {
  const onExit = shell.ending.skipsExitTrap ? undefined : shell.traps.get("EXIT");
  shell.traps.delete("EXIT");
  [shell.status, shell.ending.beforeExitTrap, shell.ending.status] = [status, status, undefined];
  const afterError = (error: unknown): number => (error instanceof UnsetError ? status : statusOf(error));
  const final = onExit ? await runHandler(shell, onExit).then(() => status, afterError) : status;
  flush();
  await drained(shell.fds.values());
  return final;
}

/** Like {@link runIn}, for a subshell that its parent's traps wait for. */
export function runInForeground(shell: Shell, body: Block): Promise<number> {
  const status = runIn(shell, body).finally(() => shell.parent?.foreground.delete(shell));
  shell.parent?.foreground.set(shell, status);
  return status;
}

/** Runs `body` to its end in a new subshell, and closes that one's descriptors. It never rejects. */
export function runIn(shell: Shell, body: Block): Promise<number> {
  return inShell(shell, async () => {
    const status = await (async () => (await body()) ?? 0)().catch(statusOf);
    const final = await leave(shell, shell.ending.status ?? status & 255);
    shell.close();
    return final;
  });
}
