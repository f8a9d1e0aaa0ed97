import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { lazy } from "../../base/lazy.js";
import { Secret } from "../../base/secret.js";
import { show } from "../../base/show.js";
import { warn } from "../../base/warn.js";
import { platform } from "../../engine/platform/current.js";
import type { Environment } from "../../engine/platform/platform.js";
import { mergeVariables, type Variable } from "../../engine/platform/variables.js";
import { displayPart } from "../../plan/display-word.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import type { Command } from "../../plan/plan.js";
import { HOME, isLate, type Part, type Text } from "../../plan/text.js";
import type { RunContext } from "../state/context.js";
import { DEFAULT_PATH } from "./lookup.js";
import { directoryOf } from "./paths.js";

type Parent = Pick<RunContext, "env" | "cwd">;

/** A folder that a test has put first in PATH, with its fakes or its refusals. It has to stay first. */
const STAND_INS = /[\\/]pipewright-(?:fakes|guard)-\w+[\\/]\w+$/;

export function partText(part: Part, context: Parent, inherited: InheritedSettings): string {
  // A late part has been replaced by its value before its stage is checked.
  if (part !== HOME) return isLate(part) ? displayPart(part) : Secret.reveal(part);
  return Secret.reveal(inherited.env?.HOME ?? (context.env ?? process.env).HOME ?? homedir());
}

/** The real string of a word, secrets and `~` included. */
export function textOf(text: Text, context: Parent, inherited: InheritedSettings): string {
  return typeof text === "string" ? text : text.parts.map((part) => partText(part, context, inherited)).join("");
}

export function variableOf(env: Environment | undefined, key: string): string | undefined {
  return env && (env[key] ?? Object.entries(env).find(([name]) => platform.variableKey(name) === key)?.[1]);
}

/** The variables that a command sets or removes. */
export function changesOf({ assignments }: Command, context: Parent, inherited: InheritedSettings): Environment {
  return mergeVariables([
    ...Object.entries(inherited.env ?? {}).map(
      ([name, value]): Variable => [name, value === undefined ? value : Secret.reveal(value)],
    ),
    ...assignments.map(([name, value]): Variable => [name, textOf(value, context, inherited)]),
  ]);
}

/** A command's whole environment, or `undefined` if that is simply `process.env` as it is now. */
export function environmentOf(
  command: Command,
  context: Parent,
  inherited: InheritedSettings,
): Environment | undefined {
  const { env, cleanEnv, localBin, cwd } = inherited;
  if (!env && !cleanEnv && !localBin && cwd === undefined && command.assignments.length === 0) return context.env;
  const directory = directoryOf(context, inherited);
  const base = cleanEnv ? {} : { ...(context.env ?? process.env), ...(cwd !== undefined && { PWD: directory }) };
  const whole = mergeVariables([...Object.entries(base), ...Object.entries(changesOf(command, context, inherited))]);
  if (!localBin) return whole;
  const folders = searchPathOf(whole, context).split(delimiter);
  const firstReal = folders.findIndex((folder) => !STAND_INS.test(folder));
  const path = folders.toSpliced(firstReal, 0, ...binFolders(directory)).join(delimiter);
  return mergeVariables([...Object.entries(whole), ["PATH", path]]);
}

/** The stage's PATH, else the parent's. */
export function searchPathOf(env: Environment | undefined, context: Pick<RunContext, "env">): string {
  return variableOf(env, "PATH") ?? variableOf(context.env, "PATH") ?? process.env.PATH ?? DEFAULT_PATH;
}

export function binFolders(directory: string): string[] {
  const parent = dirname(directory);
  return [join(directory, "node_modules", ".bin"), ...(parent === directory ? [] : binFolders(parent))];
}

/** The inherited variables in which Node has replaced bytes that are not UTF-8. */
const damagedVariables = lazy(() => Object.entries(process.env).filter(([, value]) => value?.includes("\ufffd")));

/** Warns of a variable that `child_process` will pass on with its bytes replaced. */
export function checkVariables(context: RunContext, { user }: InheritedSettings, env: Environment | undefined): void {
  if (!user && !context.engine.lacks("byte arguments")) return;
  for (const [name, value] of damagedVariables()) {
    if ((env ?? process.env)[name] !== value) continue;
    const problem = `The variable ${show(name)} is not UTF-8, and ${user ? ".user()" : "the portable engine"} replaces such bytes`;
    warn(
      "ENVIRONMENT",
      `${problem}. Remove it with .env({ ${name}: undefined }), or pass the data in a file.`,
      context.site,
    );
  }
}
