import { orElse } from "../base/errors.js";
import { childProcess } from "./child-process.js";

/** Signals one process, and says whether that was possible. The caller vouches that the pid is not recycled. */
export function signalProcess(pid: number, signal: NodeJS.Signals): boolean {
  return pid > 1 && pid !== process.pid && send(pid, signal);
}

/** Signals the group that a stage leads. Signal 0 only asks whether it has members. */
export function signalGroup(leader: number, signal: NodeJS.Signals | 0): boolean {
  if (process.platform === "win32") return signal !== 0 && signalProcess(leader, signal);
  return leader > 1 && leader !== process.pid && send(-leader, signal);
}

/** Windows has neither signals nor a table that we read; `taskkill` walks the tree there. */
export function killWindowsTree(pid: number): void {
  const taskkill = `${process.env.SystemRoot ?? "C:\\Windows"}\\System32\\taskkill.exe`;
  childProcess().spawnSync(taskkill, ["/T", "/F", "/PID", String(pid)], { stdio: "ignore", windowsHide: true });
}

function send(target: number, signal: NodeJS.Signals | 0): boolean {
  // It may have gone, or belong to another user.
  return orElse(false, () => process.kill(target, signal));
}
