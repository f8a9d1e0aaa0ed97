import { orElse } from "../../base/errors.js";

/** Signals one process, and says whether that was possible. The caller vouches that the pid is not recycled. */
export function signalProcess(pid: number, signal: NodeJS.Signals): boolean {
  return pid > 1 && pid !== process.pid && sendSignal(pid, signal);
}

export function sendSignal(target: number, signal: NodeJS.Signals | 0): boolean {
  // It may have gone, or belong to another user.
  return orElse(false, () => process.kill(target, signal));
}
