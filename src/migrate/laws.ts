// The law that compares a script with its module, as data. The check and the test file are both made from it.

import { readdirSync } from "node:fs";
import { posix } from "node:path";
import { orElse } from "../base/errors.js";
import { statOf } from "../base/paths.js";
import { escapeRegExp } from "../base/text.js";
import { MiB } from "../base/units.js";
import { hasBuiltin } from "../plan/builtin-names.js";
import { escapeGlob } from "../run/check/glob.js";
import { which } from "../scripting/which.js";
import { isEveryday } from "../testing/everyday-tools.js";
import type { Module } from "./modules.js";
import type { Repository } from "./repository.js";
import type { ShellScript } from "./scripts.js";
import { reachedFrom, readsArguments } from "./scripts.js";
import type { Survey } from "./survey.js";

export interface Input {
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
}

export interface Law {
  readonly script: string;
  readonly module: string;
  readonly shell: readonly string[];
  /** The folder that its first caller runs it in. */
  readonly folder: string;
  /** The names and the paths of the programs that are faked. */
  readonly fakes: readonly string[];
  /** A program in a loop over lines must not take them. */
  readonly sparesStdin: boolean;
  readonly keepsOrder: boolean;
  /** What it is run with. Each is tried only if those before it have not exercised the script. */
  readonly inputs: readonly Input[];
  /** A script for `sed -E` that gives each module's name as its script's, so that the two sides may name themselves. */
  readonly renaming: string;
}

/** Everyday tools that are faked all the same: they run the project's own code, take time, or tell it. */
const UNSTEADY = /^(?:node|sleep|date)$/;

const MOST_ENTRIES = 100;
const LARGEST_FILE = MiB;

/** The paths in the repository that a script's words may name, from its own folder or from one above. */
function pathsIn(repository: Repository, script: string, text: string): string[] {
  const words = new Set(
    text
      .replace(/^\s*#.*/gm, "")
      .replace(/\$\{?\w+/g, " ")
      .match(/[\w@.][\w@./+-]*/g),
  );
  const parts = script.split("/");
  const folders = parts.map((_, count) => posix.join(".", ...parts.slice(0, count)));
  const paths = [...words].flatMap((word) =>
    folders.flatMap((folder) => [word, posix.dirname(word)].map((each) => posix.join(folder, each).replace(/\/$/, ""))),
  );
  return [...new Set(paths)].filter(
    (path) => !/^\.\.|(?:^|\/)(?:node_modules|\.git)(?:\/|$)/.test(path) && statOf(repository.at(path)),
  );
}

/** Globs for the part of the project that the scripts may look at. All of it would take too long to copy for each run. */
export function partsToCopy({ repository, scripts }: Survey): string[] {
  const named = new Set(scripts.flatMap(({ name, text }) => [name, ...pathsIn(repository, name, text)]));
  const isFolder = (path: string): boolean => statOf(repository.at(path))?.isDirectory() === true;
  const isSmall = (path: string): boolean => (statOf(repository.at(path))?.size ?? 0) <= LARGEST_FILE;
  const folders = new Set([".", ...scripts.map(({ name }) => posix.dirname(name)), ...[...named].filter(isFolder)]);
  const whole = [...folders].filter((folder) => {
    const entries = orElse([], () => readdirSync(repository.at(folder)));
    return entries.length <= MOST_ENTRIES && entries.every((entry) => isSmall(`${folder}/${entry}`));
  });
  const single = [...named, ...folders].filter(
    (path) => path !== "." && isSmall(path) && !whole.includes(posix.dirname(path)) && !whole.includes(path),
  );
  const modules = scripts
    .map(({ name }) => name)
    .filter((name) => single.includes(name))
    .map((name) => `${escapeGlob(name.replace(/\.(?:ba)?sh$/, ""))}.{mjs,ts,mts}`);
  return [
    ...new Set([...whole.map((folder) => posix.join(escapeGlob(folder), "*")), ...single.map(escapeGlob), ...modules]),
  ].sort();
}

/** The copy has its own values of these, or they would change how bash and Node run. */
const NEVER_FILLED = /^(?:HOME|USER|TMPDIR|TERM|SHELL|LANG|LC_|NODE_|LD_|DYLD_|BASH_|PIPEWRIGHT_|\w*PATH$)/;

/** Nothing, and then a harmless word for each variable that the scripts take from outside, and for each argument. */
function inputsFor(script: ShellScript, involved: readonly ShellScript[]): Input[] {
  const names = involved.flatMap(({ inherited = [] }) => inherited).filter((name) => !NEVER_FILLED.test(name));
  const env = Object.fromEntries(
    names.map((name) => [name, /(?:DIR|ROOT|TE?MP|WORKSPACE)$/.test(name) ? "." : "fake"]),
  );
  const count = Math.max(
    Number(readsArguments(script)),
    ...[...script.text.matchAll(/\$\{?([1-9])/g)].map(([, each]) => Number(each)),
  );
  const inputs: Input[] = [{ args: [], env: {} }];
  if (names.length > 0) inputs.push({ args: [], env });
  if (count > 0) inputs.push({ args: Array(count).fill("fake"), env });
  return inputs;
}

export function lawOf(survey: Survey, modules: readonly Module[], { script, name }: Module): Law {
  const { repository, scripts } = survey;
  const involved = reachedFrom(scripts, [script.name]);
  const own = modules.filter((each) => involved.includes(each.script));
  const named = own.flatMap(({ programs }) => programs);
  const isFaked = (program: string): boolean =>
    UNSTEADY.test(program) || (program !== "kill" && !(isEveryday(program) && (hasBuiltin(program) || which(program))));
  const isProgram = (path: string): boolean => {
    const stats = statOf(repository.at(path));
    const isOurs = scripts.some((each) => each.name === path) || modules.some((each) => each.name === path);
    return stats?.isFile() === true && (stats.mode & 0o100) !== 0 && !isOurs && !isEveryday(posix.basename(path));
  };
  const installed = involved.flatMap(({ text }) => text.match(/(?:[\w-]+\/)*node_modules\/\.bin\/[\w.-]+/g) ?? []);
  const inProject = involved.flatMap((each) => pathsIn(repository, each.name, each.text)).filter(isProgram);
  const paths = [...installed.map((path) => path.replace(/^[A-Z_]+\//, "")), ...inProject].map((path) => `./${path}`);
  // It may also be started through `env`, `xargs` or a variable.
  const mentionsNode = involved.some(({ text }) => /(?<![\w-])node(?![\w./-])/.test(text.replace(/^\s*#.*/gm, "")));
  return {
    script: script.name,
    module: name,
    shell: script.shell,
    folder: survey.callers.find((each) => each.script === script.name && !each.folder.startsWith(".."))?.folder ?? ".",
    fakes: [
      ...new Set([
        ...(mentionsNode ? ["node"] : []),
        ...named.filter((program) => /^[\w.+-]+$/.test(program) && isFaked(program)),
        ...paths,
      ]),
    ].sort(),
    sparesStdin: own.some(({ assumptions }) => assumptions.some((each) => each.name === "input")),
    inputs: inputsFor(script, involved),
    keepsOrder: !involved.some(({ hasJobs }) => hasJobs),
    renaming: own
      .map(
        (each) =>
          `s/${escapeRegExp(posix.basename(each.name))}/${posix.basename(each.script.name).replace(/[&\\]/g, "\\$&")}/g`,
      )
      .join(";"),
  };
}
