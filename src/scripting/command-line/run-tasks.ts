import { resolve } from "node:path";
import type { CallSite } from "../../base/call-site.js";
import { orElse } from "../../base/errors.js";
import { mask } from "../../base/masker.js";
import { checkOptions, refuse } from "../../base/options.js";
import { statOf } from "../../base/paths.js";
import { shorten, show } from "../../base/show.js";
import { isRecord } from "../../base/types.js";
import { warn } from "../../base/warn.js";
import { toPath } from "../../builder/arguments.js";
import { descriptionOf } from "../../builder/description.js";
import { isWorkerThread } from "../../engine/parent/real-process.js";
import { callerContext } from "../../run/state/caller-context.js";
import { isVerbose } from "../../run/state/display.js";
import { currentInterceptor } from "../../run/state/interceptor.js";
import { parentAt } from "../../run/state/place.js";
import type { UnchangedOptions } from "../changes/unchanged-work.js";
import { scheduler, steps } from "../load-steps.js";
import type { Order } from "../steps/job-order.js";
import { orderOf, reachable } from "../steps/job-order.js";
import type { TaskSetting } from "../steps/job-run.js";
import type { Entry } from "../steps/job-source.js";
import type { NamedEntry } from "../steps/read-jobs.js";
import { readJobs, toNames } from "../steps/read-jobs.js";
import type { TasksOptions } from "../tasks.js";
import { within } from "../within.js";
import { takersOf, withTaskArguments } from "./arguments.js";
import type { Flags } from "./flags.js";
import { checkFlags } from "./flags.js";
import { HIDDEN, outputsOf } from "./output.js";
import { helpPage, listPage, planPage, reasonsPage } from "./pages.js";
import type { Request } from "./request.js";
import { misuse, readRequest, tasksFor } from "./request.js";

/** What the script has defined. */
interface TaskFile {
  readonly entries: readonly NamedEntry[];
  readonly defaults: readonly string[];
  readonly flags: Flags;
  readonly cwd: string | undefined;
  readonly ignoreEnv: readonly string[];
  readonly site: CallSite;
}

export async function runTasks(jobs: object, options: TasksOptions, site: CallSite): Promise<unknown> {
  if (!isRecord(jobs) || descriptionOf(jobs) || Symbol.iterator in jobs) refuse("tasks()", jobs, "jobs by name");
  const entries = readJobs("tasks()", "task", jobs);
  const known = entries.map(({ key }) => key);
  const given = checkOptions("tasks()", options, ["default", "options", "cwd", "ignoreEnv", "argv"]);
  const { argv = process.argv.slice(2) } = given;
  const defaults = [given.default ?? []].flat().flatMap((name) => {
    const found = typeof name === "string" ? tasksFor(name, known) : [];
    return found.length > 0 ? found : refuse("tasks() default", name, `one of ${shorten(known.join(", "), 200)}`);
  });
  if (!Array.isArray(argv) || argv.some((word) => typeof word !== "string"))
    refuse("tasks() argv", argv, "an array of strings");
  const ignoreEnv = toNames("tasks() ignoreEnv", given.ignoreEnv ?? []);
  const file = {
    ignoreEnv,
    entries,
    defaults,
    flags: checkFlags(given.options ?? {}),
    cwd: directoryOf(given.cwd),
    site,
  };
  try {
    return answer(readRequest(argv, known, file.flags), file);
  } catch (error) {
    return steps().runMain(() => Promise.reject(error), site);
  }
}

function directoryOf(given: TasksOptions["cwd"]): string | undefined {
  if (given === undefined) return undefined;
  const path = resolve(parentAt(callerContext().place).cwd, toPath("tasks() cwd", given));
  return statOf(path)?.isDirectory() ? path : refuse("tasks() cwd", path, "a folder that exists");
}

/** Throws at once for what is wrong with the request. */
function answer(request: Request, { entries, defaults, flags: own, cwd, ignoreEnv, site }: TaskFile): unknown {
  const { flags, args, concurrency, options } = request;
  const names = [...new Set(request.names.length > 0 ? request.names : defaults)];
  const print = (lines: readonly string[]): void => console.log("%s", mask(lines.join("\n")));
  if (flags.has("help")) return print(helpPage(entries, defaults, own));
  if (flags.has("list") || (names.length === 0 && flags.size + args.length === 0))
    return print(listPage(entries, defaults));
  if (names.length === 0) misuse("Name a task to run. --list shows them all.");
  if (flags.has("quiet") && flags.has("verbose"))
    misuse("--quiet and --verbose ask for the opposite. Give one of them.");
  const entryOf = (name: string): NamedEntry => entries[0]?.names?.get(name) as NamedEntry;
  const named = names.map(entryOf);
  const [watch, quiet, keepsGoing] = [flags.has("watch"), flags.has("quiet"), flags.has("keep-going")];
  const order = orderOf(named, { isSideBySide: flags.has("parallel"), isOneByOne: concurrency === 1, keepsGoing });
  const [chosen, takers] = [[...order.roundOf.keys()], new Set(takersOf(named))];
  const subject = shorten(names.map(show).join(", "), 200);
  if (watch && chosen.every((entry) => entry.watch.length === 0))
    misuse(`Nothing to watch for ${subject}. Give a task globs, as in inputs: ["src/**"].`);
  if (args.length > 0 && takers.size === 0) {
    const fix = 'One command does, and so does a function such as ({ args }) => cmd("tsc", args)';
    misuse(`Nothing in ${subject} takes the arguments after "--". ${fix}.`);
  }
  if (!flags.has("parallel")) tellOfEarlyTasks(request.names.map(entryOf), order);
  const outputOf = quiet ? () => HIDDEN : outputsOf(named, order, watch);
  const taskOf = (entry: Entry): TaskSetting => {
    const given = takers.has(entry) ? args : [];
    return { ...outputOf(entry), work: withTaskArguments(entry.work, given), args: given, options };
  };
  const unchanged = { force: flags.has("force"), ignoreEnv, taskOf };
  if (flags.has("plan"))
    return inDirectory(cwd, async () => print([...planPage(order), ...reasonsFor(chosen, unchanged, site)]));
  const verbose = !quiet && (flags.has("verbose") || isVerbose());
  const batch = { concurrency, failFast: !watch && !keepsGoing, progress: true, watch, verbose, quiet, ...unchanged };
  const { JobGraph, runTaskGraph } = scheduler();
  const run = (): Promise<void> => runTaskGraph(new JobGraph(chosen, { named, order, watches: watch }), batch, site);
  return inDirectory(cwd, () => steps().runMain(run, site));
}

/** In `up down up` the last name does nothing, and in `test clean build` the build is over before the cleaning. */
function tellOfEarlyTasks(named: readonly Entry[], { roundOf }: Order): void {
  for (const [index, entry] of named.entries()) {
    const before = named[index - 1];
    if (!before || (roundOf.get(before) ?? 0) <= (roundOf.get(entry) ?? 0)) continue;
    if (reachable([before], ({ needs, after = [] }) => [...needs, ...after]).has(entry)) continue;
    const problem = `The task ${show(entry.key)} runs before ${show(before.key)}, and not again after it`;
    warn("NO_EFFECT", `${problem}. Each task runs once, so start the script a second time for that.`);
  }
}

function reasonsFor(chosen: readonly Entry[], options: UnchangedOptions, site: CallSite): string[] {
  if (!chosen.some(({ inputs }) => inputs) || currentInterceptor()) return [];
  const { maySkip, UnchangedWork } = scheduler().changes();
  const work = new UnchangedWork(options, site);
  const reasonOf = (entry: Entry): string | undefined =>
    maySkip(entry) ? work.plan(entry) : entry.inputs ? "it is a service" : "it has no inputs";
  return ["", ...reasonsPage(chosen.filter((entry) => entry.work).map((entry) => [entry, reasonOf(entry)]))];
}

/** A script's own tasks move the process too, or else a relative path would mean one thing to `cmd` and another to `fs`. */
async function inDirectory(cwd: string | undefined, run: () => Promise<unknown>): Promise<unknown> {
  if (cwd === undefined) return run();
  const before = callerContext().body || isWorkerThread() ? undefined : process.cwd();
  if (before !== undefined) process.chdir(cwd);
  try {
    return await within({ cwd }, run);
  } finally {
    if (before !== undefined) orElse(undefined, () => process.chdir(before));
  }
}
