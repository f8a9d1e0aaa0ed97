import type { Facts } from "../analyse/index.js";
import type { Command } from "../ir/commands.js";

/** bash keeps Ctrl-C from a job's programs only if they are simple commands, alone or in a pipe. */
export function isShielded(facts: Facts, job: Command): boolean {
  if (job.kind === "pipeline") return job.stages.some((stage) => isShielded(facts, stage));
  if (job.kind !== "simple") return false;
  const { action } = job;
  if (action.kind === "call") return action.name === undefined || facts.graph.calleesOf(action).length === 0;
  return action.kind === "exec" || (action.kind === "builtin" && action.name === "command");
}
