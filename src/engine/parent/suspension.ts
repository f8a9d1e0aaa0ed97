import { ignore } from "../../base/promise.js";
import { platform } from "../platform/current.js";
import { watchGroups } from "./watchdog.js";

/**
 * Suspends process groups, each given with its stop signal, and gives the function that resumes them. A suspended
 * process acts on no signal, so if the parent were killed meanwhile they would stay for good. A watchdog sees to that.
 */
export function suspendGroups(groups: readonly (readonly [leader: number, signal: NodeJS.Signals])[]): () => void {
  if (groups.length === 0) return ignore;
  const watchdog = watchGroups();
  for (const [group, signal] of groups) watchdog.add({ group, signal });
  // The kernel discards SIGTSTP for a group that has no parent in its session.
  for (const [leader] of groups) platform.signalGroup(leader, "SIGSTOP");
  return () => {
    void watchdog.release();
    for (const [leader] of groups) platform.signalGroup(leader, "SIGCONT");
  };
}
