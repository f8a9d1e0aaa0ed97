import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";

/** Signals one process, or a group by its negated number, and says whether that was possible. The caller vouches that the pid is not recycled. */
export function signalProcess(pid: number, signal: NodeJS.Signals): boolean {
  return Math.abs(pid) > 1 && Math.abs(pid) !== process.pid && sendSignal(pid, signal);
}

export function sendSignal(target: number, signal: NodeJS.Signals | number): boolean {
  // It may have gone, or belong to another user.
  return orElse(false, () => process.kill(target, signal));
}

/** Whether there is such a process, also of another user. */
export function exists(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}
