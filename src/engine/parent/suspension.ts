import { orElse } from "../../base/errors.js";
import { ignore } from "../../base/promise.js";
import { childProcess } from "../child-process.js";
import { platform } from "../platform/current.js";

/** Waits for the end of its stdin, which comes when the parent dies, and then signals each group and wakes it. */
const WATCHDOG = `process.stdin.on("end", () => {
  for (const [group, signal] of JSON.parse(process.argv[1])) {
    try { process.kill(-group, signal); process.kill(-group, "SIGCONT"); } catch {}
  }
}).resume()`;

/**
 * Suspends process groups, each given with its stop signal, and gives the function that resumes them. A suspended
 * process acts on no signal, so if the parent were killed meanwhile they would stay for good. A watchdog sees to that.
 */
export function suspendGroups(groups: readonly (readonly [leader: number, signal: NodeJS.Signals])[]): () => void {
  if (groups.length === 0) return ignore;
  const options = { detached: true, env: {} };
  const watchdog = orElse(undefined, () =>
    childProcess()
      .spawn(process.execPath, ["-e", WATCHDOG, JSON.stringify(groups)], {
        ...options,
        stdio: ["pipe", "ignore", "ignore"],
      })
      .on("error", ignore),
  );
  // The kernel discards SIGTSTP for a group that has no parent in its session.
  for (const [leader] of groups) platform.signalGroup(leader, "SIGSTOP");
  return () => {
    watchdog?.kill("SIGKILL");
    for (const [leader] of groups) platform.signalGroup(leader, "SIGCONT");
  };
}
