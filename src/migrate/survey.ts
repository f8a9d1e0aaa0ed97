// What a repository has: its scripts, who names each, and which of them have to stay bash.

import { existsSync } from "node:fs";
import { posix } from "node:path";
import { escapeRegExp } from "../base/text.js";
import type { Caller } from "./callers.js";
import { findCallers } from "./callers.js";
import { findSnippets } from "./commands.js";
import type { Line, Repository } from "./repository.js";
import type { ShellScript } from "./scripts.js";
import { findScripts, isHook, scriptsAt } from "./scripts.js";

export interface Mention extends Line {
  readonly script: string;
  /** It reads as `source script`. */
  readonly isSourcing: boolean;
}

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

async function findMentions(repository: Repository, scripts: readonly ShellScript[]): Promise<Mention[]> {
  const names = scripts.map(({ name }) => name);
  // A plain word such as "build" names a script only at the end of a path.
  const ends = [...new Set(names.map((name) => (/\.\w+$/.test(name) ? "" : "/") + posix.basename(name)))];
  const pattern = new RegExp(`(?:${ends.map(escapeRegExp).join("|")})(?![\\w/-]|\\.\\w)`, "g");
  return (await repository.search(ends)).flatMap((line) =>
    [...line.text.slice(0, 2000).matchAll(pattern)].flatMap(({ 0: end, index }) => {
      const before = line.text.slice(0, index);
      const path = ((/[\w./@+-]*$/.exec(before.slice(-200))?.[0] ?? "") + end).replace(
        /^(?:\w*\/(?=.*\/)|\w+(?=\/))/,
        (first) => (/[$}]\w*[\w./@+-]*$/.test(before) ? first.replace(/^\w*/, "") : first),
      );
      const exact = names.filter((name) =>
        [posix.dirname(line.file), "."].some((folder) => name === posix.join(folder, path)),
      );
      const ending = names.filter((name) => path.endsWith(`/${name}`));
      const found = [exact, scriptsAt(names, path, line.file), ending].find(({ length }) => length > 0) ?? [];
      const isSourcing =
        /(?:^|[\s`"';&(])(?:source|\.)\s+(?:"?\$\(.*\))?\S*$/.test(before) &&
        !/\w\s*\.\s+\S*$/.test(before.replace(/\b(?:then|do|else)\b/g, ";"));
      return found.filter((script) => script !== line.file).map((script) => ({ ...line, script, isSourcing }));
    }),
  );
}

const WHEN_EARLY = {
  "install hook": "as an install hook, before the dependencies are sure to be there",
  "early job": "for a job that has not installed the dependencies",
  "no Node": "in a job that does not set up Node",
  "no dependencies": "before the job has installed the dependencies",
};

/** Where a caller runs its script, as the end of a sentence. */
export const describeEarly = ({ file, line, early = "no Node" }: Caller): string =>
  `${file}:${line} runs it ${WHEN_EARLY[early]}`;

function reasonsToStay(survey: Omit<Survey, "staying" | "moving">, hasTypes: boolean): Map<string, string> {
  const { repository, scripts, callers, mentions } = survey;
  const taken = new Map<string, string>();
  const reasonFor = (script: ShellScript): string | undefined => {
    const { name, text, problem } = script;
    const module = moduleNameOf(repository, name, hasTypes);
    const own = callers.filter((each) => each.script === name);
    const users = scripts.filter(({ calls, sources }) => calls.includes(name) || sources.includes(name));
    const isInlined = (file: string): boolean =>
      scripts.some((each) => each.name === file && each.sources.includes(name));
    const isComment = ({ file, text }: Line): boolean =>
      /^\s*#/.test(text) && scripts.some((each) => each.name === file);
    const sourcing = mentions.find(
      (each) => each.script === name && each.isSourcing && !isInlined(each.file) && !isComment(each),
    );
    const early =
      own.find((each) => each.early === "install hook") ??
      (own.every((each) => each.early) && users.length === 0 ? own[0] : undefined);
    if (!name.startsWith(repository.scope)) return "it is outside the folder";
    if (problem) return problem;
    if (early) return describeEarly(early);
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
  const runEarly = new Set(
    callers.filter(({ script, early }) => early && staying.has(script)).map(({ script }) => script),
  );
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
  const callers = findCallers(repository, findSnippets(repository), scripts);
  const found = { repository, scripts, foreign, callers, mentions: await findMentions(repository, scripts) };
  const staying = reasonsToStay(found, hasTypes);
  const isShared = ({ name }: ShellScript): boolean =>
    name.startsWith(repository.scope) &&
    isFree(repository, name, hasTypes) &&
    !callers.some(({ script }) => script === name) &&
    !scripts.some(({ calls }) => calls.includes(name)) &&
    scripts.some((each) => !staying.has(each.name) && each.sources.includes(name));
  return { ...found, staying, moving: scripts.filter((each) => !staying.has(each.name) || isShared(each)) };
}
