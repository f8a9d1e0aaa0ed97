import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { Secret } from "../../base/secret.js";
import { type Command, HOME, type Part, type Text } from "../../plan/plan.js";
import type { Surroundings } from "../../plan/surroundings.js";
import type { Shared } from "../state/shared.js";
import { DEFAULT_PATH } from "./lookup.js";
import { directoryOf } from "./paths.js";

export type Environment = Record<string, string | undefined>;

type Parent = Pick<Shared, "env" | "cwd">;

export function partText(part: Part, run: Parent, around: Surroundings): string {
  if (part !== HOME) return Secret.reveal(part);
  return Secret.reveal(around.env?.HOME ?? (run.env ?? process.env).HOME ?? homedir());
}

/** The real string of a word, secrets and `~` included. */
export function textOf(text: Text, run: Parent, around: Surroundings): string {
  return typeof text === "string" ? text : text.parts.map((part) => partText(part, run, around)).join("");
}

/** The variables that a command sets or removes. */
export function changesOf({ assignments }: Command, run: Parent, around: Surroundings): Environment {
  return Object.fromEntries([
    ...Object.entries(around.env ?? {}).map(([name, value]) => [
      name,
      value === undefined ? value : Secret.reveal(value),
    ]),
    ...assignments.map(([name, value]) => [name, textOf(value, run, around)]),
  ]);
}

/** A command's whole environment, or `undefined` if that is simply `process.env` as it is now. */
export function environmentOf(command: Command, run: Parent, around: Surroundings): Environment | undefined {
  const { env, cleanEnv, localBin, cwd } = around;
  if (!env && !cleanEnv && !localBin && cwd === undefined && command.assignments.length === 0) return run.env;
  const directory = directoryOf(run, around);
  const inherited = cleanEnv ? {} : { ...(run.env ?? process.env), ...(cwd !== undefined && { PWD: directory }) };
  const whole: Environment = { ...inherited, ...changesOf(command, run, around) };
  if (localBin) whole.PATH = [...binFolders(directory), searchPathOf(whole, run)].join(delimiter);
  return whole;
}

/** The stage's PATH, else the parent's. */
export function searchPathOf(env: Environment | undefined, run: Pick<Shared, "env">): string {
  return env?.PATH ?? run.env?.PATH ?? process.env.PATH ?? DEFAULT_PATH;
}

function binFolders(directory: string): string[] {
  const parent = dirname(directory);
  return [join(directory, "node_modules", ".bin"), ...(parent === directory ? [] : binFolders(parent))];
}
