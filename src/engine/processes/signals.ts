import { orElse } from "../../base/errors.js";

/** Signals one process, or a group by its negated number, and says whether that was possible. The caller vouches that the pid is not recycled. */
export function signalProcess(pid: number, signal: NodeJS.Signals): boolean {
  return Math.abs(pid) > 1 && Math.abs(pid) !== process.pid && sendSignal(pid, signal);
}

export function sendSignal(target: number, signal: NodeJS.Signals | number): boolean {
  // It may have gone, or belong to another user.
  return orElse(false, () => process.kill(target, signal));
}
