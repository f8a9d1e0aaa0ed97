import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { Secret } from "../../base/secret.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import type { Command } from "../../plan/plan.js";
import { HOME, type Part, type Text } from "../../plan/text.js";
import type { RunContext } from "../state/context.js";
import { DEFAULT_PATH } from "./lookup.js";
import { directoryOf } from "./paths.js";

export type Environment = Record<string, string | undefined>;

type Parent = Pick<RunContext, "env" | "cwd">;

export function partText(part: Part, run: Parent, inherited: InheritedSettings): string {
  if (part !== HOME) return Secret.reveal(part);
  return Secret.reveal(inherited.env?.HOME ?? (run.env ?? process.env).HOME ?? homedir());
}

/** The real string of a word, secrets and `~` included. */
export function textOf(text: Text, run: Parent, inherited: InheritedSettings): string {
  return typeof text === "string" ? text : text.parts.map((part) => partText(part, run, inherited)).join("");
}

/** The variables that a command sets or removes. */
export function changesOf({ assignments }: Command, run: Parent, inherited: InheritedSettings): Environment {
  return Object.fromEntries([
    ...Object.entries(inherited.env ?? {}).map(([name, value]) => [
      name,
      value === undefined ? value : Secret.reveal(value),
    ]),
    ...assignments.map(([name, value]) => [name, textOf(value, run, inherited)]),
  ]);
}

/** A command's whole environment, or `undefined` if that is simply `process.env` as it is now. */
export function environmentOf(command: Command, run: Parent, inherited: InheritedSettings): Environment | undefined {
  const { env, cleanEnv, localBin, cwd } = inherited;
  if (!env && !cleanEnv && !localBin && cwd === undefined && command.assignments.length === 0) return run.env;
  const directory = directoryOf(run, inherited);
  const base = cleanEnv ? {} : { ...(run.env ?? process.env), ...(cwd !== undefined && { PWD: directory }) };
  const whole: Environment = { ...base, ...changesOf(command, run, inherited) };
  if (localBin) whole.PATH = [...binFolders(directory), searchPathOf(whole, run)].join(delimiter);
  return whole;
}

/** The stage's PATH, else the parent's. */
export function searchPathOf(env: Environment | undefined, run: Pick<RunContext, "env">): string {
  return env?.PATH ?? run.env?.PATH ?? process.env.PATH ?? DEFAULT_PATH;
}

function binFolders(directory: string): string[] {
  const parent = dirname(directory);
  return [join(directory, "node_modules", ".bin"), ...(parent === directory ? [] : binFolders(parent))];
}
