// What a repository has: its scripts, who names each, and which of them have to stay bash.

import { existsSync } from "node:fs";
import { posix } from "node:path";
import type { Caller } from "./callers.js";
import { findCallers } from "./callers.js";
import { findSnippets } from "./commands.js";
import type { Mention } from "./mentions.js";
import { findMentions } from "./mentions.js";
import type { Line, Repository } from "./repository.js";
import type { ShellScript } from "./scripts.js";
import { findScripts, isHook, reachedFrom, usersOf } from "./scripts.js";

export interface Survey {
  readonly repository: Repository;
  /** All of the repository's own, also those outside the folder that is migrated. */
  readonly scripts: readonly ShellScript[];
  readonly foreign: readonly string[];
  readonly callers: readonly Caller[];
  /** Each line that names a script, outside that script. */
  readonly mentions: readonly Mention[];
  /** Why each script that has to stay bash does. */
  readonly staying: ReadonlyMap<string, string>;
  /** Those that get a module. A library that stays has one too, if scripts that move source it. */
  readonly moving: readonly ShellScript[];
}

/** The line by which a module is known again. */
export const originOf = (script: string): string => `// Translated from ${posix.basename(script)}.`;

/** Where a script's module goes. Where package.json insists on CommonJS, Node would take a `.ts` file for that. */
export function moduleNameOf(repository: Repository, script: string, hasTypes: boolean): string {
  const isCommonJs = (folder: string): boolean => {
    const manifest = repository.read(posix.join(folder, "package.json"));
    return manifest === undefined
      ? folder !== "." && isCommonJs(posix.dirname(folder))
      : /"type"\s*:\s*"commonjs"/.test(manifest);
  };
  return `${script.replace(/\.(?:ba)?sh$/, "")}.${hasTypes ? (isCommonJs(posix.dirname(script)) ? "mts" : "ts") : "mjs"}`;
}

/** Whether no other file has the name of a script's module. */
function isFree(repository: Repository, script: string, hasTypes: boolean): boolean {
  const module = moduleNameOf(repository, script, hasTypes);
  return !existsSync(repository.at(module)) || repository.read(module)?.includes(originOf(script)) === true;
}

const WHEN_EARLY = {
  "install hook": "as an install hook, before the dependencies are sure to be there",
  production: "where the development dependencies may be left out. Add pipewright to the dependencies first",
  "old Node": "in a job whose Node is too old for the module",
  "early job": "for a job that has not installed the dependencies",
  "no Node": "in a job that does not set up Node",
  "no dependencies": "before the dependencies are sure to be there",
};

/** Where a caller runs its script, as the end of a sentence. */
export const describeEarly = ({ file, line, early = "no Node" }: Caller): string =>
  `${file}:${line} runs it ${WHEN_EARLY[early]}`;

function reasonsToStay(survey: Omit<Survey, "staying" | "moving">, hasTypes: boolean): Map<string, string> {
  const { repository, scripts, callers, mentions } = survey;
  const taken = new Map<string, string>();
  const isRun = ({ file }: Line): boolean =>
    /(?:^|\/)Makefile$/.test(file) || scripts.some(({ name }) => name === file);
  const reasonFor = (script: ShellScript): string | undefined => {
    const { name, text, problem } = script;
    const module = moduleNameOf(repository, name, hasTypes);
    const own = callers.filter((each) => each.script === name);
    const users = usersOf(scripts, name);
    const isInlined = (file: string): boolean =>
      scripts.some((each) => each.name === file && each.sources.includes(name));
    const isComment = ({ file, text }: Line): boolean =>
      /^\s*#/.test(text) && scripts.some((each) => each.name === file);
    const sourcing = mentions.find(
      (each) => each.script === name && each.kind === "source" && !isInlined(each.file) && !isComment(each),
    );
    const early =
      own.find((each) => each.early === "install hook") ??
      (own.every((each) => each.early) && users.length === 0 ? own[0] : undefined);
    if (!name.startsWith(repository.scope)) return "it is outside the folder";
    if (problem) return problem;
    if (early) return describeEarly(early);
    const installer = reachedFrom(scripts, [name]).find((each) => each.install);
    if (installer)
      return `${installer.name}:${installer.install?.line} installs or removes the dependencies, which a module needs`;
    const taking = mentions.find(
      (each) => each.script === name && each.kind === "folder" && isRun(each) && !isComment(each),
    );
    if (taking) return `${taking.file}:${taking.line} takes each file of its folder, and would take the module too`;
    if (/\.d\/[^/]+$/.test(name)) return "each file of a .d folder is run, so the module would be too";
    if (sourcing) return `${sourcing.file}:${sourcing.line} sources it into a shell`;
    if (script.onlyChangesShell && users.length + own.length === 0) return "it only changes the shell that sources it";
    if (isHook(name) && text.includes("_/husky.sh"))
      return "husky's own script runs it again with sh. Upgrade husky first";
    if (taken.has(module)) return `${taken.get(module)} becomes ${module} too. Rename one`;
    if (!isFree(repository, name, hasTypes)) return `${module} is there already. Rename one`;
    taken.set(module, name);
    return undefined;
  };
  const staying = new Map(
    scripts.flatMap((script) => [reasonFor(script) ?? []].flat().map((reason) => [script.name, reason] as const)),
  );
  const runEarly = new Set([
    ...callers.filter(({ script, early }) => early && staying.has(script)).map(({ script }) => script),
    ...scripts
      .filter(({ name }) => reachedFrom(scripts, [name]).some(({ install }) => install))
      .map(({ name }) => name),
  ]);
  for (const name of runEarly)
    for (const { calls, sources } of scripts.filter((each) => each.name === name))
      for (const callee of [...calls, ...sources]) {
        runEarly.add(callee);
        if (!staying.has(callee) && calls.includes(callee))
          staying.set(callee, `${name} runs it before the dependencies are sure to be there`);
      }
  for (const name of staying.keys())
    for (const library of scripts.find((each) => each.name === name)?.sources ?? [])
      if (!staying.has(library)) staying.set(library, `${name} sources it, and stays bash`);
  return staying;
}

export async function surveyOf(repository: Repository, hasTypes: boolean): Promise<Survey> {
  const { scripts, foreign } = await findScripts(repository);
  const callers = findCallers(repository, findSnippets(repository, hasTypes), scripts);
  const found = {
    repository,
    scripts,
    foreign,
    callers,
    mentions: await findMentions(
      repository,
      scripts.map(({ name }) => name),
    ),
  };
  const staying = reasonsToStay(found, hasTypes);
  const isShared = ({ name }: ShellScript): boolean =>
    name.startsWith(repository.scope) &&
    isFree(repository, name, hasTypes) &&
    !callers.some(({ script }) => script === name) &&
    !scripts.some(({ calls }) => calls.includes(name)) &&
    scripts.some((each) => !staying.has(each.name) && each.sources.includes(name));
  return { ...found, staying, moving: scripts.filter((each) => !staying.has(each.name) || isShared(each)) };
}
