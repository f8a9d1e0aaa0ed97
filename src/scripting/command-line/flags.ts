// The flags of the command line: ours, and the script's own.
import { checkOptions, refuse } from "../../base/options.js";
import { show } from "../../base/show.js";
import { isRecord } from "../../base/types.js";
import type { TaskOption } from "../tasks.js";

export type Flags = Readonly<Record<string, TaskOption>>;

export const FLAGS = {
  list: { type: "boolean", description: "List the tasks" },
  plan: { type: "boolean", description: "Print the order and why each task would run, and run nothing" },
  force: { type: "boolean", description: "Run the tasks that are up to date too" },
  parallel: { type: "boolean", description: "Run the named tasks side by side" },
  watch: { type: "boolean", description: "Run again when a watched file changes" },
  verbose: { type: "boolean", description: "Show all output, behind each task's name" },
  quiet: { type: "boolean", description: "Show nothing but failures" },
  "keep-going": { type: "boolean", description: "After a failure, finish what does not need it" },
  jobs: { type: "string", short: "j", description: "Run at most N tasks at once; the number of cores by default" },
  help: { type: "boolean", short: "h", description: "Show this" },
} as const satisfies Flags;

/** Checks the script's own. */
export function checkFlags(given: unknown): Flags {
  if (!isRecord(given)) refuse("tasks() options", given, 'flags by name, as in { release: { type: "boolean" } }');
  const taken = new Map<string, string>(
    Object.entries(FLAGS as Flags).flatMap(([name, { short }]) => (short ? [[short, name]] : [])),
  );
  for (const [name, flag] of Object.entries(given as Flags)) {
    const where = `tasks() option ${show(name)}`;
    const keys = ["type", "short", "multiple", "default", "description"] as const;
    const { type, short, multiple = false, default: fallback, description = "" } = checkOptions(where, flag, keys);
    if (Object.hasOwn(FLAGS, name))
      throw new TypeError(`${where}: every script has --${name} already. Choose another name.`);
    if (!/^[^\s=-][^\s=]*$/.test(name)) refuse("tasks() options", name, "a name without dashes before it");
    if (type !== "boolean" && type !== "string") refuse(`${where} type`, type, '"boolean" or "string"');
    if (typeof multiple !== "boolean") refuse(`${where} multiple`, multiple, "true or false");
    if (typeof description !== "string") refuse(`${where} description`, description, "text");
    const fits = multiple
      ? Array.isArray(fallback) && fallback.every((each) => typeof each === type)
      : typeof fallback === type;
    if (fallback !== undefined && !fits)
      refuse(`${where} default`, fallback, multiple ? `an array of ${type}s` : `a ${type}`);
    if (short === undefined) continue;
    if (typeof short !== "string" || !/^[^\s-]$/.test(short)) refuse(`${where} short`, short, "one letter");
    if (taken.has(short))
      throw new TypeError(`${where}: -${short} stands for --${taken.get(short)} already. Choose another letter.`);
    taken.set(short, name);
  }
  return given as Flags;
}
