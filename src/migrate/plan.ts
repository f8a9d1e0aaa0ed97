// What a migration comes to: which scripts lose their callers, and what still names them.

import { posix } from "node:path";
import { USES_OWN_FILE } from "../translate/findings.js";
import type { Caller } from "./callers.js";
import type { Mention } from "./mentions.js";
import { namesScript } from "./mentions.js";
import type { Module } from "./modules.js";
import { modulesOf } from "./modules.js";
import { isHook, reachedFrom, usersOf } from "./scripts.js";
import type { Survey } from "./survey.js";
import type { Verdict } from "./trial.js";

export interface Plan {
  readonly survey: Survey;
  readonly modules: readonly Module[];
  /** There are none without a check. */
  readonly verdicts: ReadonlyMap<string, Verdict> | undefined;
  /** The callers to point at a module. */
  readonly changed: readonly Caller[];
  /** What names a script that has a module, and is left as it is. */
  readonly left: readonly Mention[];
  /** The scripts that nothing needs any more, and whose modules have agreed with them. */
  readonly deletable: readonly string[];
  /** The same, but a person or a tool may run them by name, since nothing in the repository does. With all that they use. */
  readonly uncalled: readonly string[];
}

const DOCUMENT = /\.(?:mdx?|rst|adoc|txt)$|(?:^|\/)(?:README|CHANGELOG)$/i;
/** Elsewhere a line that starts with a star may be an arm of `case`, or an entry of a crontab. */
const WITH_BLOCK_COMMENTS = /\.(?:[cm]?[jt]sx?|jsonc|json5|[ch](?:pp)?|cc|go|java|kt|rs|swift|s?css)$/;

const isProse = ({ file, text }: Mention): boolean =>
  DOCUMENT.test(file) || (WITH_BLOCK_COMMENTS.test(file) ? /^\s*(?:\/\/|\/?\*)/ : /^\s*#(?!!)/).test(text);

export function planOf(survey: Survey, hasTypes: boolean, verdicts?: Plan["verdicts"]): Plan {
  const { scripts, callers, mentions, staying } = survey;
  const differing = new Set(scripts.map(({ name }) => name).filter((name) => verdicts?.get(name)?.kind === "differs"));
  const modules = modulesOf(survey, hasTypes, differing);
  const moduleOf = (name: string): Module | undefined => modules.find(({ script }) => script.name === name);
  const isReplaced = (name: string): boolean =>
    moduleOf(name)?.holes.length === 0 && !staying.has(name) && !differing.has(name);
  const changed = callers.filter(({ script, early }) => isReplaced(script) && !early);
  const isSettled = (mention: Mention): boolean => {
    const { file, line, script } = mention;
    const isHere = (each: Pick<Caller, "file" | "line" | "script">): boolean =>
      each.file === file && each.line === line && each.script === script;
    const named = mentions.filter((each) => isHere(each) && each.kind === mention.kind);
    const isNamesake = (each: Caller): boolean =>
      each.script !== script && posix.basename(each.script) === posix.basename(script) && isHere({ ...each, script });
    const explained = changed.filter(isHere).length + callers.filter(isNamesake).length;
    if (mention.kind === "name" && explained >= named.length) return true;
    // The modules and the test file name their scripts, and a script that has moved has its module to speak for it.
    if (modules.some(({ name }) => name === file) || /^migration(?:-\d+)?\.test\.mjs$/.test(file)) return true;
    if (mention.kind !== "name" && mention.kind !== "source") return isProse(mention);
    const user = isReplaced(file) ? moduleOf(file) : undefined;
    return user !== undefined && (isProse(mention) || !user.texts.some((text) => namesScript(text, script)));
  };
  const left = mentions.filter((each) => !staying.has(each.script) && !isSettled(each));
  const isFree = ({ script: { name }, role, notes }: Module): boolean =>
    (role === "script" ? verdicts?.get(name)?.kind === "agrees" : verdicts !== undefined) &&
    !isHook(name) &&
    !staying.has(name) &&
    !notes.some(({ reason }) => reason === USES_OWN_FILE) &&
    left.every((each) => each.script !== name || isProse(each));
  const deletable = new Set(modules.filter(isFree).map(({ script }) => script.name));
  const isCalled = (name: string): boolean =>
    callers.some(({ script }) => script === name) || usersOf(scripts, name).length > 0;
  // A script that is kept still needs those that it calls or sources. A hook's calls have been changed.
  for (let size = -1; size !== deletable.size; ) {
    size = deletable.size;
    for (const { name, calls, sources } of scripts.filter((each) => !deletable.has(each.name)))
      for (const needed of [...(isHook(name) ? [] : calls), ...sources]) deletable.delete(needed);
  }
  const uncalled = [...deletable].filter((name) => !isCalled(name));
  // What those use goes only after them.
  const waiting = reachedFrom(scripts, uncalled).map(({ name }) => name);
  const isWaiting = (name: string): boolean => waiting.includes(name);
  const free = [...deletable];
  return {
    survey,
    modules,
    verdicts,
    changed,
    left,
    deletable: free.filter((name) => !isWaiting(name)),
    uncalled: free.filter(isWaiting),
  };
}
