import { deepCallSite } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import type { Path } from "../builder/arguments.js";
import type { NamedJobs, WithContext } from "./named-jobs.js";

const commandLine = lazy<typeof import("#tasks")>(() => require("#tasks"));

/** A flag of the script's own, as for `util.parseArgs`. */
export interface TaskOption {
  /** A boolean also has a `--no-` form. */
  readonly type: "boolean" | "string";
  /** One letter. */
  readonly short?: string | undefined;
  /** It may be given several times, and its value is an array. */
  readonly multiple?: boolean | undefined;
  /** Its value if it is not given. */
  readonly default?: string | boolean | readonly string[] | readonly boolean[] | undefined;
  /** What `--help` says of it. */
  readonly description?: string | undefined;
}

/** What `context.options` holds for some flags. */
export type OptionValues<Flags> = {
  readonly [Name in keyof Flags]:
    | (Flags[Name] extends Record<"type", infer Type>
        ? (Type extends "string" ? string : boolean) extends infer Value
          ? Flags[Name] extends Record<"multiple", true>
            ? readonly Value[]
            : Value
          : never
        : never)
    | (Flags[Name] extends Record<"default", NonNullable<unknown>> ? never : undefined);
} & {};

/** Options of {@link tasks}. */
export interface TasksOptions<Name = string, Flags = Readonly<Record<string, TaskOption>>> {
  /** What runs when the command line names no task. Without it, the tasks are listed. */
  readonly default?: Name | readonly Name[] | undefined;
  /** The script's own flags. Functions find their values in `context.options`. */
  readonly options?: Flags | undefined;
  /** The directory of all tasks and their globs. The process moves there too, unless this is called inside another body. */
  readonly cwd?: Path | undefined;
  /** Variables that no task with `inputs` depends on. A `*` stands for any text. */
  readonly ignoreEnv?: readonly string[] | undefined;
  /** The command line; `process.argv.slice(2)` by default. */
  readonly argv?: readonly string[] | undefined;
}

/**
 * Makes the script a project's entry point. It runs the jobs that the command line names and all that they need, each
 * once and in the order given, under {@link main} and with a row for each. `--help` lists the tasks and the flags.
 *
 * The script exits with 0 only if every named task has succeeded, and otherwise with the code of the first failure. It
 * exits with 2, having run nothing, for an unknown task or flag, for `--watch` with nothing to watch, and for arguments
 * after `--` that no named task takes.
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
export function tasks<
  const Jobs extends object & NamedJobs<Jobs>,
  Known = Jobs,
  const Flags extends Readonly<Record<string, TaskOption>> = Record<never, never>,
>(
  jobs: Jobs & WithContext<Known, NoInfer<OptionValues<Flags>>>,
  options?: TasksOptions<NoInfer<keyof Known | `${string}*${string}`>, Flags>,
): Promise<void>;
export async function tasks(jobs: object, options: TasksOptions<PropertyKey> = {}): Promise<void> {
  await commandLine().runTasks(jobs, options as TasksOptions, deepCallSite());
}
