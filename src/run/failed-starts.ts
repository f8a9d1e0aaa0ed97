import { settingRedirects } from "../plan/order.js";
import type { Task } from "./state/task.js";

/**
 * Why stages could not start whose stderr is the script's. A shell would have said so there, and whoever inherits
 * stderr is unlikely to read the stages.
 */
export function unseenFailedStarts(task: Task, outer: ReadonlySet<number> = new Set()): string[] {
  const { plan, stage, parts, substitutions, outputs } = task;
  /** The descriptors that lead to the script's own streams. */
  const inherited = new Set(outer);
  for (const { fd, target } of [...settingRedirects(plan.settings), ...plan.redirects]) {
    if (target.kind === "inherit" || (target.kind === "copy" && inherited.has(target.of))) inherited.add(fd);
    else inherited.delete(fd);
  }
  const own = stage?.status.kind === "unstarted" && inherited.has(2) ? [stage.status.reason] : [];
  return [...own, ...[...outputs, ...substitutions, ...parts].flatMap((inner) => unseenFailedStarts(inner, inherited))];
}
