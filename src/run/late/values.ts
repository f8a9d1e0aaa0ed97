// Puts the values of variables and command substitutions into a plan. They are plain text from then on, and never syntax.

import { within } from "../../base/paths.js";
import { platform } from "../../engine/platform/current.js";
import { StartFailure } from "../../engine/start-failure.js";
import { command, joined } from "../../plan/compose.js";
import { displayPart, displayWord } from "../../plan/display-word.js";
import type { Command, Plan, Redirect, Word } from "../../plan/plan.js";
import type { LatePart, Part, Text, Variable } from "../../plan/text.js";
import { isLate } from "../../plan/text.js";
import { changesOf, environmentOf, textOf, variableOf } from "../check/environment.js";
import { directoryOf, resolveIn } from "../check/paths.js";
import type { RunContext } from "../state/context.js";
import { StageFailure } from "../state/stage-failure.js";
import type { Task } from "../state/task.js";
import { stageAt } from "../state/task.js";

const BLANKS = /[ \t\n]+/;

function refuse(problem: string): never {
  throw new StartFailure("EINVAL", problem, 1);
}

/** `outputs` has the text of each command substitution, in the order of `outputsOf`, which this follows. */
export function withValues(context: RunContext, task: Task, outputs: readonly string[]): Plan {
  const { source, inherited } = task;
  const left = [...outputs];
  const bare = command([]);
  // A local value must not travel to another machine by accident.
  const env = inherited.via
    ? changesOf(bare, context, inherited)
    : (environmentOf(bare, context, inherited) ?? process.env);
  /** As in bash, an assignment sees those before it in its command. */
  let assigned = new Map<string, string>();

  const lookUp = ({ name, fallback }: Variable): string => {
    const isDirectory = name === "PWD" && !inherited.via && inherited.env?.PWD === undefined;
    const found = isDirectory ? directoryOf(context, inherited) : variableOf({ ...env }, platform.variableKey(name));
    const value = assigned.get(name) ?? found;
    if (value === undefined && inherited.via)
      refuse(`under .via(), $${name} has to be set with .env(), so that no local value travels by accident`);
    if (value === undefined && fallback === undefined && inherited.likeBash)
      throw StageFailure.of(stageAt(task, 0), new StartFailure("EINVAL", `${name} is not set`, 1)).isolate();
    return (
      (value || fallback) ??
      value ??
      refuse(`the variable ${name} is not set. Set it with .env(), or write \${${name}:-text} in parse()`)
    );
  };
  const expand = (part: LatePart): string => {
    const value = part.kind === "variable" ? lookUp(part) : (left.shift() as string);
    // In a dry run, the command that would have printed it did nothing.
    return value === "" && part.kind === "output" && context.interceptor?.dry ? "$(…)" : value;
  };
  /** Has messages name a program or a path as it was written. */
  const noted = (made: Text, given: Word): Text => {
    if (typeof given === "string" || !("parts" in given) || !given.parts.some(isLate)) return made;
    const [value, directory] = [textOf(made, context, inherited), directoryOf(context, inherited)];
    context.lateWords ??= new Map();
    for (const form of [value, within(directory, value), resolveIn(directory, value)])
      if (form !== directory) context.lateWords.set(form, displayWord(given));
    return made;
  };
  const inWord = <Each>(part: Each | LatePart, word: Word): Each | string => {
    if (!isLate(part)) return part;
    const value = expand(part);
    if (part.isQuoted || (value !== "" && !BLANKS.test(value))) return value;
    const problem = value === "" ? "is empty" : "holds white space, at which a shell would split it";
    return refuse(
      `${displayPart(part)} ${problem}, in the word ${displayWord(word)}. If that is meant, put it in double quotes`,
    );
  };
  const text = (given: Text): Text =>
    typeof given === "string" ? given : joined(given.parts.map((part): Part => inWord(part, given)));
  const words = (word: Word): Word[] => {
    if (typeof word === "string" || !("parts" in word)) return [word];
    if (word.kind === "pattern") return [{ ...word, parts: word.parts.map((part) => inWord(part, word)) }];
    const [only, second] = word.parts;
    return isLate(only) && !only.isQuoted && second === undefined
      ? expand(only).split(BLANKS).filter(Boolean)
      : [text(word)];
  };
  const assignments = (all: Command["assignments"], seesEarlier: boolean): Command["assignments"] => {
    const done = all.map(([name, given]) => {
      const value = text(given);
      if (seesEarlier) assigned.set(name, textOf(value, context, inherited));
      return [name, value] as const;
    });
    assigned = new Map();
    return done;
  };
  const redirect = ({ fd, target }: Redirect): Redirect => ({
    fd,
    target:
      target.kind === "file"
        ? { ...target, path: noted(text(target.path), target.path) }
        : target.kind === "hereString"
          ? { ...target, text: text(target.text) }
          : target,
  });

  const plan: Plan =
    source.kind === "command"
      ? { ...source, words: source.words.flatMap(words), assignments: assignments(source.assignments, true) }
      : source.kind === "export"
        ? { ...source, assignments: assignments(source.assignments, false) }
        : source.kind === "cd"
          ? { ...source, directory: noted(text(source.directory), source.directory) }
          : source;
  if (inherited.likeBash && plan.kind === "command" && plan.words.length === 0)
    return { ...plan, words: ["true"], redirects: source.redirects.map(redirect) };
  const [program] = plan.kind === "command" ? plan.words : ["none is needed"];
  if (
    program === undefined ||
    (typeof program === "string" ? !program && !inherited.likeBash : program.kind !== "joined")
  )
    refuse(`${displayWord((source as Command).words[0] as Word)} is empty, so there is no program to run`);
  if (source.kind === "command") noted(program as Text, source.words[0] as Word);
  if (inherited.via && plan.kind === "command" && /^-|=/.test(displayWord(program)))
    refuse("the remote env would misread the name of the program");
  return { ...plan, redirects: source.redirects.map(redirect) };
}
