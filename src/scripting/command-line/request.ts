import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import leven from "leven";
import { show } from "../../base/show.js";
import { ScriptError } from "../script-error.js";

export const FLAGS = {
  list: { type: "boolean", help: "List the tasks" },
  plan: { type: "boolean", help: "Print the order, and run nothing" },
  watch: { type: "boolean", help: "Run again when a watched file changes" },
  verbose: { type: "boolean", help: "Show all output, behind each task's name" },
  "keep-going": { type: "boolean", help: "After a failure, finish what does not need it" },
  jobs: { type: "string", short: "j", help: "Run at most N tasks at once; the number of cores by default" },
  help: { type: "boolean", short: "h", help: "Show this" },
} as const;

type Flag = keyof typeof FLAGS;

/** What the command line asks for. */
export interface Request {
  readonly names: readonly string[];
  readonly flags: ReadonlySet<Flag>;
  readonly concurrency: number;
  readonly args: readonly string[];
}

export function misuse(message: string): never {
  throw new ScriptError(message, 2);
}

function suggestion(given: string, known: readonly string[]): string {
  const distance = (name: string): number =>
    name.startsWith(given) ? 1 : leven(given.toLowerCase(), name.toLowerCase());
  const [nearest] = known.toSorted((a, b) => distance(a) - distance(b));
  return nearest !== undefined && distance(nearest) <= Math.max(2, given.length / 3)
    ? ` Did you mean ${show(nearest)}?`
    : "";
}

export function readRequest(argv: readonly string[], tasks: readonly string[]): Request {
  // Its strict mode would refuse the same, in words that name neither the nearest flag nor our "--".
  const { tokens, values } = parseArgs({ args: [...argv], options: FLAGS, strict: false, tokens: true });
  const end = tokens.find(({ kind }) => kind === "option-terminator")?.index ?? argv.length;
  const [names, flags] = [[] as string[], new Set<Flag>()];
  for (const token of tokens.filter(({ index }) => index < end)) {
    if (token.kind === "option") flags.add(checkFlag(token));
    else if (token.kind === "positional" && tasks.includes(token.value)) names.push(token.value);
    else if (token.kind === "positional")
      misuse(`There is no task ${show(token.value)}.${suggestion(token.value, tasks)} --list shows them all.`);
  }
  const { jobs = String(availableParallelism()) } = values;
  if (!/^[1-9]\d*$/.test(String(jobs)))
    misuse(`-j needs a whole number of 1 or more${jobs === true ? "" : `, but got ${show(jobs)}`}, as in -j 4.`);
  return { names, flags, concurrency: Number(jobs), args: argv.slice(end + 1) };
}

function checkFlag({ name, rawName, value }: { name: string; rawName: string; value: string | undefined }): Flag {
  if (!Object.hasOwn(FLAGS, name)) {
    const nearest = rawName.startsWith("--")
      ? suggestion(
          rawName,
          Object.keys(FLAGS).map((flag) => `--${flag}`),
        )
      : "";
    misuse(`There is no flag ${show(rawName)}.${nearest} --help shows them all, and those for a task go after "--".`);
  }
  if (FLAGS[name as Flag].type === "boolean" && value !== undefined)
    misuse(`${rawName} takes no value, but got ${show(value)}.`);
  return name as Flag;
}
