// What a job is made of, besides its files: its pipeline or its function, and the files of the script.

import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { CallSite } from "../../base/call-site.js";
import { placeOf } from "../../base/call-site.js";
import { orElse } from "../../base/errors.js";
import { folderWith, isFile } from "../../base/find-file.js";
import { STARTING_DIRECTORY } from "../../base/paths.js";
import { Secret } from "../../base/secret.js";
import { isBytes } from "../../base/types.js";
import { descriptionOf, wholePlan } from "../../builder/description.js";
import type { Environment } from "../../engine/platform/platform.js";
import { mergeVariables } from "../../engine/platform/variables.js";
import { isSingleUse } from "../../io/source.js";
import type { InputData } from "../../plan/target.js";
import type { Entry } from "../steps/job-source.js";
import { hashOf } from "./snapshot.js";

export interface Definition {
  /** `undefined` if it reads a stream, of which nothing can be known. */
  readonly hash: string | undefined;
  readonly env: Environment;
  /** It calls a function of the script, which may use anything there. */
  readonly hasCode: boolean;
}

/** The settings that change nothing of what a run makes. */
const INCIDENTAL = /^(?:explicit|observers|signals|echo|verbose)$/;

export function definitionOf(work: Entry["work"], env: Environment): Definition {
  const description = descriptionOf(work);
  if (!description) return { hash: hashOf(String(work)), env, hasCode: true };
  const { settings, ...plan } = wholePlan(description);
  const { env: own = {}, ...rest } = settings;
  let [hasCode, isKnown] = [false, true];
  function toData(this: Record<string, unknown>, key: string): unknown {
    const value = this[key];
    if (value instanceof Secret) return Secret.reveal(value);
    hasCode ||= typeof value === "function" && !INCIDENTAL.test(key);
    if (key === "data" && (isSingleUse(value as InputData) || Symbol.asyncIterator in Object(value))) isKnown = false;
    else if (isBytes(value)) return hashOf(value);
    else if (value === undefined || typeof value === "function" || typeof value === "symbol") return String(value);
    else if (!INCIDENTAL.test(key))
      return Object.getPrototypeOf(Object(value)) === Object.prototype ||
        typeof value !== "object" ||
        Array.isArray(value)
        ? value
        : "object";
    return undefined;
  }
  const text = JSON.stringify({ ...plan, settings: rest }, toData);
  const changes = Object.entries(own).map(([name, value]) => [name, value && Secret.reveal(value)] as const);
  const whole = mergeVariables([...Object.entries(settings.cleanEnv ? {} : env), ...changes]);
  return { hash: isKnown ? hashOf(text) : undefined, env: whole, hasCode };
}

/** The file that has made a call, and the one that was started. */
export function scriptsOf(site: CallSite): string[] {
  const [, named = ""] = /\(?((?:file:|\/|\w:\\).*):\d+:\d+\)?$/.exec(placeOf(site)) ?? [];
  const caller = named.startsWith("file:") ? orElse("", () => fileURLToPath(named)) : named;
  return [...new Set([caller, resolve(STARTING_DIRECTORY, process.argv[1] ?? "")])].filter(isFile);
}

const LOCKFILES = [
  "package-lock.json",
  "npm-shrinkwrap.json",
  "pnpm-lock.yaml",
  "yarn.lock",
  "bun.lock",
  "bun.lockb",
  "deno.lock",
];

/** A new lockfile changes nothing until it is installed, and these say what is. */
const INSTALLED = [".package-lock.json", ".pnpm/lock.yaml", ".yarn-state.yml", ".yarn-integrity"];

/** The folder of the nearest package.json, and the files that say which packages there are. */
export function projectOf(directory: string): { readonly root: string; readonly files: readonly string[] } {
  const root = folderWith(["package.json"], directory) ?? directory;
  const top = folderWith(LOCKFILES, root) ?? root;
  const names = [...LOCKFILES, ".npmrc", ...INSTALLED.map((name) => `node_modules/${name}`)];
  return { root, files: [join(root, "package.json"), ...names.map((name) => join(top, name))] };
}
