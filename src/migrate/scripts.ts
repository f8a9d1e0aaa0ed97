// Finds the shell scripts of a repository, and what each needs of the others.

import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { orElse } from "../base/errors.js";
import { readBytes } from "../base/paths.js";
import { messageOf } from "../base/show.js";
import { ShellSyntaxError } from "../syntax/source.js";
import { isEveryday } from "../testing/everyday-tools.js";
import type { Facts } from "../translate/analyse/index.js";
import { analyse } from "../translate/analyse/index.js";
import { isSpecial, looksInherited } from "../translate/analyse/symbols.js";
import { ANY } from "../translate/analyse/values.js";
import type { SourceSpan } from "../translate/ir/commands.js";
import { contains } from "../translate/ir/walk.js";
import { literalOf } from "../translate/ir/words.js";
import { decodeScript, lower } from "../translate/lower/index.js";
import { replacesPackages } from "./installs.js";
import type { Repository } from "./repository.js";

export interface ShellScript {
  readonly name: string;
  readonly text: string;
  /** Why it cannot be translated at all. */
  readonly problem?: string;
  /** What starts it: `sh` or `bash`, and their flags. */
  readonly shell: readonly string[];
  /** The names of the scripts that it runs, and of the files that it sources. */
  readonly calls: readonly string[];
  readonly sources: readonly string[];
  /** Where it runs a program that no fake can stand in for. */
  readonly absoluteCall?: SourceSpan | undefined;
  /** Where it installs or removes the project's packages. */
  readonly install?: SourceSpan | undefined;
  /** The variables that it takes from its caller. */
  readonly inherited?: readonly string[];
  readonly hasJobs?: boolean;
  /** It sets variables or defines things, and does nothing that would outlast its own process. */
  readonly onlyChangesShell?: boolean;
}

const FOREIGN_FOLDER =
  /(?:^|\/)(?:node_modules|bower_components|vendor(?:ed)?|third[-_]?party|Pods|\.yarn|\.husky\/_)\//;
const FOREIGN_NAME =
  /^(?:gradlew|mvnw|sbt|config\.(?:guess|sub|status|rpath)|install-sh|ltmain\.sh|libtool|depcomp|test-driver|ar-lib|ylwrap)$/;
const GENERATED =
  /^#.*(?:@generated|\bDO NOT EDIT\b|\b(?:[Aa]uto-?|automatically )generated\b|\b[Gg]enerated (?:by|automatically)\b)/m;

export const readsArguments = ({ text }: ShellScript): boolean =>
  /\$\{?[1-9@*#]|\bgetopts\b|\bfor \w+\s*[;\n]/.test(text);

export const isHook = (name: string): boolean => /(?:^|\/)\.husky\/[\w-]+$/.test(name);

function startOf(repository: Repository, name: string): string {
  return orElse("", () => readBytes(repository.at(name), 0, 400).toString()).replace(/^\ufeff/, "");
}

/** The words of a `#!` line that names a shell whose scripts are translated. */
function shebangOf(text: string): string[] | undefined {
  const [, shell, flags = ""] =
    /^#!\s*(?:\S*\benv\s+(?:-S\s+)?)?(?:\S*\/)?((?:ba|da|a)?sh)(?=\s|$)(.*)/.exec(text) ?? [];
  return shell
    ? [shell === "bash" ? shell : "sh", ...flags.split(/\s+/).filter((flag) => flag && !/^--?l/.test(flag))]
    : undefined;
}

/** The scripts that the end of a path may name, in a script whose own name is `from`. */
export function scriptsAt(names: readonly string[], end: string, from: string): string[] {
  const tail = posix.normalize(`/${end}`);
  const matching = names.filter((name) => `/${name}`.endsWith(tail));
  // A name such as "build" may as well be that of a program, so it has to lie where the script would look.
  const isNear = (name: string): boolean => from.startsWith(name.slice(0, 1 - tail.length));
  return /\.(?:ba)?sh$/.test(tail) ? matching : matching.filter(isNear);
}

/** The same for a call in a script, whose `paths` may be known. */
export function scriptsCalled(
  repository: Repository,
  names: readonly string[],
  from: string,
  end: string,
  paths: readonly string[] | undefined,
): string[] {
  return paths ? names.filter((name) => paths.includes(repository.at(name))) : scriptsAt(names, end, from);
}

function absoluteCallIn({ flow, values }: Facts): SourceSpan | undefined {
  const isAbsolute = (text: string): boolean => text.startsWith("/") && (text.includes(ANY) || !isEveryday(text));
  return flow.sites.find(({ node }) => {
    const action = node.kind === "simple" ? node.action : undefined;
    if (action?.kind !== "call" && action?.kind !== "exec") return false;
    const launches = /(?:^|\/)(?:env|timeout|xargs|bash|sh)$/.test(literalOf(action.words[0]) ?? "");
    const isOption = (index: number): boolean =>
      /^(?:-|\d|\w+=)/.test(literalOf(action.words[index]?.slice(0, 1)) ?? "");
    const launched = launches ? action.words.find((_, index) => index > 0 && !isOption(index)) : undefined;
    return [action.words[0], launched].some(
      (word) => word && values.of(word).some((text) => isAbsolute(text.split(" ", 1)[0] as string)),
    );
  })?.place;
}

const inheritedBy = ({ symbols }: Facts): string[] =>
  symbols.all.flatMap(({ name, owner, accesses: [first] }) =>
    !owner && first?.reads && !first.isSet && looksInherited(name) && !isSpecial(name) ? name : [],
  );

function installIn({ flow }: Facts): SourceSpan | undefined {
  const commands = flow.sites.flatMap(({ node, place }) => (node.kind === "simple" ? (place ?? []) : []));
  // The packages of another folder are not those that the module uses.
  const leaving = commands.findIndex(
    ({ text }) => /^(?:cd|pushd) /.test(text) && !/dirname|BASH_SOURCE|\$\{?0|top-?level|root|\.\.\W*$/i.test(text),
  );
  return commands
    .slice(0, leaving < 0 ? undefined : leaving)
    .find(({ text }) => !/^(?:echo|printf|cat)\b/.test(text) && replacesPackages(text));
}

function onlyChangesShell({ flow, program }: Facts): boolean {
  const actions = flow.sites.flatMap(({ node, unit, subshell }) =>
    node.kind === "simple" && unit.role === "script" && !subshell ? node : [],
  );
  const isOnlyForShell = ({ action, redirections }: (typeof actions)[number]): boolean =>
    redirections.every(({ mode }) => mode === "read" || mode === "copy") &&
    (/^(?:assignments|declare|set|include|return)$/.test(action.kind) ||
      (action.kind === "builtin" && /^(?:alias|complete|source|unset|cd|test|\[|:)$/.test(action.name)));
  const leavesSomething = contains(program.main, ({ kind }) => kind === "define" || kind === "declare");
  const startsPrograms = flow.sites.some(
    ({ node, unit }) => unit.role === "script" && /^(?:pipeline|subshell|background)$/.test(node.kind),
  );
  return leavesSomething && !startsPrograms && actions.every(isOnlyForShell);
}

function survey(repository: Repository, name: string, names: readonly string[]): ShellScript {
  const path = repository.at(name);
  const text = orElse(undefined, () => decodeScript(readFileSync(path)));
  const shell = isHook(name) ? ["sh", "-e"] : (shebangOf(text ?? "") ?? ["bash"]);
  const unread = { name, text: text ?? "", shell, calls: [], sources: [] };
  if (text === undefined) return { ...unread, problem: "it is not UTF-8" };
  const calls = new Set<string>();
  const moduleFor = (end: string, paths: readonly string[] | undefined): undefined => {
    for (const each of scriptsCalled(repository, names, name, end, paths)) calls.add(each);
  };
  try {
    const facts = analyse(lower(text, { path, moduleFor }));
    return {
      ...unread,
      calls: [...calls].filter((each) => each !== name),
      sources: [...facts.program.sourced.keys()].map((each) => repository.nameOf(each)),
      absoluteCall: absoluteCallIn(facts),
      install: installIn(facts),
      inherited: inheritedBy(facts),
      hasJobs: facts.has("jobs"),
      onlyChangesShell: onlyChangesShell(facts),
    };
  } catch (error) {
    if (!(error instanceof ShellSyntaxError || error instanceof RangeError)) throw error;
    const place = error instanceof ShellSyntaxError ? `line ${error.line} cannot be read: ` : "";
    return { ...unread, problem: place + messageOf(error).split("\n", 1)[0]?.replace(/\.$/, "") };
  }
}

/** Gives the project's own scripts, and the names of the vendored and generated ones. */
export async function findScripts(repository: Repository): Promise<{ scripts: ShellScript[]; foreign: string[] }> {
  const isScript = (name: string): boolean => {
    const start = startOf(repository, name);
    if (/\.(?:ba)?sh$/.test(name) || isHook(name)) return !start.startsWith("#!") || shebangOf(start) !== undefined;
    // A template or a sample has the line too, but is not run as it is.
    return (
      shebangOf(start) !== undefined &&
      !/\.(?:in|te?mpl|template|j2|ejs|hbs|sample|example|bats|txt|md|snap)$/.test(name)
    );
  };
  const all = repository.files.filter(isScript);
  const marked = await repository.markedAsForeign(all);
  const isForeign = (name: string): boolean =>
    marked.has(name) ||
    FOREIGN_FOLDER.test(name) ||
    FOREIGN_NAME.test(posix.basename(name)) ||
    GENERATED.test(startOf(repository, name));
  const foreign = all.filter(isForeign);
  const own = all.filter((name) => !foreign.includes(name));
  return { scripts: own.map((name) => survey(repository, name, own)), foreign };
}

/** The scripts with these names, and all that `next` leads to from them. */
export function reachedFrom(
  scripts: readonly ShellScript[],
  names: Iterable<string>,
  next: (script: ShellScript) => readonly string[] = ({ calls, sources }) => [...calls, ...sources],
): ShellScript[] {
  const found = new Set(names);
  for (const name of found)
    for (const script of scripts) if (script.name === name) for (const each of next(script)) found.add(each);
  return scripts.filter(({ name }) => found.has(name));
}

/** The scripts that call or source one. */
export const usersOf = (scripts: readonly ShellScript[], name: string): ShellScript[] =>
  scripts.filter(({ calls, sources }) => calls.includes(name) || sources.includes(name));
