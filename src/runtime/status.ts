import { messageOf } from "../base/show.js";
import type { Block, ExitStatus, Shell } from "./shell.js";
import { complain, currentShell, exitShell, inShell, isInTrap, ShellExit } from "./shell.js";

/** `$?`. */
export function lastStatus(): number {
  return currentShell().status;
}

/** Sets `$?`, without regard to `set -e`. */
export function setStatus(status: ExitStatus): number {
  currentShell().status = status ?? 0;
  return lastStatus();
}

/** Sets `$?` from a condition, and passes the condition on. */
export function tested(condition: unknown): boolean {
  return setStatus(condition ? 0 : 1) === 0;
}

/** Ends a command with this status. A failure outside a condition runs the ERR trap, and under `set -e` exits. */
export async function checkStatus(outcome: ExitStatus): Promise<number> {
  const shell = currentShell();
  const status = setStatus(Number.isNaN(outcome) ? 2 : (outcome ?? 0) & 255);
  while (shell.pendingTrap && !isInTrap()) await shell.pendingTrap;
  const killed = shell.lineage.find((each) => each.killed !== undefined)?.killed;
  if (killed !== undefined) exitShell(killed);
  if (status === 0 || shell.testing > 0) return status;
  const onError = shell.traps.get("ERR");
  if (onError && shell.traps.delete("ERR")) {
    await onError();
    shell.traps.set("ERR", onError);
  }
  return shell.options.has("errexit") ? exitShell(status) : setStatus(status);
}

/** A builtin that has failed. */
export function failWith(message: string, status = 1): Promise<number> {
  complain(message);
  return checkStatus(status);
}

/** The status with which a shell ends when `error` reaches its top. */
export function statusOf(error: unknown): number {
  if (error instanceof ShellExit) return error.status;
  complain(messageOf(error));
  return 1;
}

/** Runs a shell's EXIT trap, and gives the status that it finally ends with. */
export async function leave(shell: Shell, status: number): Promise<number> {
  const onExit = shell.traps.get("EXIT");
  shell.traps.delete("EXIT");
  shell.status = shell.endingWith = status;
  shell.killed = undefined;
  shell.testing = 0;
  try {
    await onExit?.();
    return status;
  } catch (error) {
    return statusOf(error);
  }
}

/** Runs `body` to its end in a new subshell, and closes that one's descriptors. It never rejects. */
export function runIn(shell: Shell, body: Block): Promise<number> {
  return inShell(shell, async () => {
    const status = await (async () => (await body()) ?? 0)().catch(statusOf);
    const final = await leave(shell, status & 255);
    shell.closeFds();
    return final;
  });
}
