import type { CallSite } from "../../base/call-site.js";
import { mask } from "../../base/masker.js";
import { checkOptions, refuse } from "../../base/options.js";
import { shorten, show } from "../../base/show.js";
import { isRecord } from "../../base/types.js";
import { descriptionOf } from "../../builder/description.js";
import { isVerbose } from "../../run/state/display.js";
import { steps } from "../load-steps.js";
import type { NamedEntry } from "../steps/read-jobs.js";
import { readJobs } from "../steps/read-jobs.js";
import type { TasksOptions } from "../tasks.js";
import { helpPage, listPage, planPage } from "./pages.js";
import type { Request } from "./request.js";
import { misuse, readRequest } from "./request.js";

export async function runTasks(jobs: object, options: TasksOptions, site: CallSite): Promise<unknown> {
  if (!isRecord(jobs) || descriptionOf(jobs) || Symbol.iterator in jobs) refuse("tasks()", jobs, "jobs by name");
  const entries = readJobs("tasks()", "task", jobs);
  const known = entries.map(({ key }) => key);
  const { default: given = [], argv = process.argv.slice(2) } = checkOptions("tasks()", options, ["default", "argv"]);
  const defaults = [given].flat();
  for (const name of defaults)
    if (!known.includes(name)) refuse("tasks() default", name, `one of ${shorten(known.join(", "), 200)}`);
  if (!Array.isArray(argv) || argv.some((word) => typeof word !== "string"))
    refuse("tasks() argv", argv, "an array of strings");
  try {
    return answer(readRequest(argv, known), entries, defaults, site);
  } catch (error) {
    return steps().runMain(() => Promise.reject(error), site);
  }
}

/** Throws at once for what is wrong with the request. */
function answer(
  request: Request,
  entries: readonly NamedEntry[],
  defaults: readonly string[],
  site: CallSite,
): unknown {
  const { flags, args, concurrency } = request;
  const names = request.names.length > 0 ? request.names : defaults;
  const print = (lines: readonly string[]): void => console.log("%s", mask(lines.join("\n")));
  if (flags.has("help")) return print(helpPage(entries, defaults));
  if (flags.has("list") || (names.length === 0 && flags.size + args.length === 0))
    return print(listPage(entries, defaults));
  if (names.length === 0) misuse("Name a task to run. --list shows them all.");
  const named = entries.filter(({ key }) => names.includes(key));
  const needed = new Set(named);
  for (const entry of needed) for (const need of entry.needs) needed.add(need);
  const chosen = entries.filter((entry) => needed.has(entry));
  const [subject, watch] = [names.map(show).join(", "), flags.has("watch")];
  if (watch && chosen.every((entry) => entry.watch.length === 0))
    misuse(`Nothing to watch for ${subject}. Give a task globs, as in watch: ["src/**"].`);
  if (args.length > 0 && chosen.every(({ work }) => typeof work !== "function"))
    misuse(
      `Nothing in ${subject} takes the arguments after "--". A function does, as in ({ args }) => cmd("tsc", args).`,
    );
  if (flags.has("plan")) return print(planPage(chosen));
  const { JobGraph, runJobs, runMain } = steps();
  const [failFast, verbose] = [!watch && !flags.has("keep-going"), flags.has("verbose") || isVerbose()];
  const options = { concurrency, failFast, progress: true, watch, verbose, args };
  return runMain(() => runJobs(new JobGraph(chosen, { named, watches: watch }), options, site, "time"), site);
}
