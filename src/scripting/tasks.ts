import { deepCallSite } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import type { JobShapes, WithNeeds } from "./named-jobs.js";

const commandLine = lazy<typeof import("#tasks")>(() => require("#tasks"));

/** Options of {@link tasks}. */
export interface TasksOptions<Name = string> {
  /** What runs when the command line names no task. Without it, the tasks are listed. */
  readonly default?: Name | readonly Name[] | undefined;
  /** The command line; `process.argv.slice(2)` by default. */
  readonly argv?: readonly string[] | undefined;
}

/**
 * Makes the script a project's entry point. It runs the jobs that the command line names and all that they need, each
 * once, under {@link main} and with a row for each. `--help` lists the tasks and the flags.
 *
 * The script exits with the code of the first failure. It exits with 2, having run nothing, for an unknown task or
 * flag, for `--watch` with nothing to watch, and for arguments after `--` when no chosen task is a function.
 *
 * @example
 * ```ts
 * import { cmd, tasks } from "pipewright";
 *
 * await tasks(
 *   {
 *     check: { run: cmd("node", "--check", "src/a.js"), watch: ["src/**"], description: "Check the syntax" },
 *     start: { needs: ["check"], run: ({ args }) => cmd("node", "src/a.js", args) },
 *   },
 *   { default: "start" },
 * );
 * ```
 */
export function tasks<const Jobs extends object & JobShapes<Jobs>, Known = Jobs>(
  jobs: Jobs & WithNeeds<Known>,
  options?: NoInfer<TasksOptions<keyof Known>>,
): Promise<void>;
export async function tasks(jobs: object, options: TasksOptions<PropertyKey> = {}): Promise<void> {
  await commandLine().runTasks(jobs, options as TasksOptions, deepCallSite());
}
