import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import leven from "leven";
import { show } from "../../base/show.js";
import { escapeRegExp } from "../../base/text.js";
import { ScriptError } from "../script-error.js";
import type { Flags } from "./flags.js";
import { FLAGS } from "./flags.js";
import { launcherDashesIn } from "./launcher.js";

/** What the command line asks for. */
export interface Request {
  readonly names: readonly string[];
  readonly flags: ReadonlySet<keyof typeof FLAGS>;
  /** The values of the script's own flags. */
  readonly options: Readonly<Record<string, unknown>>;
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

function hintFor(word: string, followsTask: boolean, own: Flags): string {
  if (Object.hasOwn(own, word.split("=")[0] ?? "")) return ` Did you mean ${show(`--${word}`)}?`;
  if (!followsTask) return "";
  return ` Arguments for a task go after "--"${process.env.npm_lifecycle_event ? ', which is "-- --" through a package manager' : ""}.`;
}

/** The tasks that a word names, in the order of the file. A `*` stands for any text. */
export function tasksFor(word: string, tasks: readonly string[]): string[] {
  if (tasks.includes(word)) return [word];
  const pattern = word.includes("*") ? new RegExp(`^${word.split("*").map(escapeRegExp).join(".*")}$`, "s") : undefined;
  return tasks.filter((name) => pattern?.test(name));
}

export function readRequest(given: readonly string[], tasks: readonly string[], own: Flags): Request {
  const all: Flags = { ...own, ...FLAGS };
  const options = Object.fromEntries(
    Object.entries(all).map(([name, { type, short }]) => [name, { type, ...(short && { short }) }]),
  );
  // Its strict mode would refuse the same, in words that name neither the nearest flag nor our "--".
  const tokensOf = (args: readonly string[]): Token[] =>
    parseArgs({ args: [...args], options, strict: false, tokens: true }).tokens;
  const dashes = launcherDashesIn(given) ?? 0;
  const [second] = given[dashes] === "--" ? tokensOf(given.slice(dashes + 1)) : [];
  const isOurs =
    second?.kind === "option"
      ? flagOf(second, all)
      : second?.kind === "positional"
        ? tasksFor(second.value, tasks).length > 0
        : second && dashes > 0;
  // pnpm passes on the "--" that npm takes for itself.
  const argv = isOurs ? given.toSpliced(dashes, 1) : given;
  const tokens = tokensOf(argv);
  const end = tokens.find(({ kind }) => kind === "option-terminator")?.index ?? argv.length;
  const [names, values] = [[] as string[], new Map<string, (string | boolean)[]>()];
  for (const token of tokens.filter(({ index }) => index < end)) {
    if (token.kind === "option") {
      const [name, value] = readFlag(token, all);
      values.set(name, [...(values.get(name) ?? []), value]);
    } else if (token.kind === "positional") {
      const found = tasksFor(token.value, tasks);
      const hint = (): string => suggestion(token.value, tasks) || hintFor(token.value, names.length > 0, own);
      if (found.length === 0) misuse(`There is no task ${show(token.value)}.${hint()} --list shows them all.`);
      names.push(...found);
    }
  }
  const jobs = String(values.get("jobs")?.at(-1) ?? availableParallelism());
  if (!/^[1-9]\d*$/.test(jobs)) misuse(`-j needs a whole number of 1 or more, but got ${show(jobs)}, as in -j 4.`);
  const ownValues = Object.entries(own).flatMap(([name, { multiple, default: fallback }]) => {
    const value = (multiple ? values.get(name) : values.get(name)?.at(-1)) ?? fallback;
    return value === undefined ? [] : [[name, value]];
  });
  return {
    names,
    flags: new Set((Object.keys(FLAGS) as (keyof typeof FLAGS)[]).filter((name) => values.get(name)?.at(-1))),
    options: Object.fromEntries(ownValues),
    concurrency: Number(jobs),
    args: argv.slice(end + 1),
  };
}

type Token = ReturnType<typeof parseArgs<{ strict: false; tokens: true }>>["tokens"][number];
type FlagToken = Extract<Token, { kind: "option" }>;

/** The flag that a token names. `--no-x` names `x`. */
function flagOf({ name }: FlagToken, all: Flags): string | undefined {
  const negated = name.replace(/^no-/, "");
  if (Object.hasOwn(all, name)) return name;
  return Object.hasOwn(all, negated) && all[negated]?.type === "boolean" ? negated : undefined;
}

function readFlag(token: FlagToken, all: Flags): [string, string | boolean] {
  const [{ rawName, value, inlineValue }, name] = [token, flagOf(token, all)];
  if (name === undefined) {
    const known = Object.keys(all).map((flag) => `--${flag}`);
    const nearest = rawName.startsWith("--") ? suggestion(rawName, known) : "";
    misuse(`There is no flag ${show(rawName)}.${nearest} --help shows them all, and those for a task go after "--".`);
  }
  if (all[name]?.type === "boolean")
    return value === undefined
      ? [name, name === token.name]
      : misuse(`${rawName} takes no value, but got ${show(value)}.`);
  if (value !== undefined && (inlineValue || !/^-./.test(value))) return [name, value];
  const wanted = name === "jobs" ? "a whole number of 1 or more, as in -j 4" : `a value, as in --${name}=VALUE`;
  return misuse(`${rawName} needs ${wanted}.`);
}
