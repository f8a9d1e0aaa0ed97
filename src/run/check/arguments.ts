import { lazy } from "../../base/lazy.js";
import { show } from "../../base/show.js";
import { platform } from "../../engine/platform/current.js";
import { StartFailure } from "../../engine/start-failure.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import type { Command, Glob, Pattern, Substitution } from "../../plan/plan.js";
import type { RunContext } from "../state/context.js";
import type { Frame } from "../state/frame.js";
import type { ResolvedCommand } from "../state/stage.js";
import { partText, textOf } from "./environment.js";

import { directoryOf } from "./paths.js";

const globbing = lazy<typeof import("#globs")>(() => require("#globs"));

/** On Windows a backslash in a pattern separates folders, and escapes nothing. */
export function withSlashes(pattern: string): string {
  return platform.hasWindowsPaths ? pattern.replaceAll("\\", "/") : pattern;
}

function inSpellingOf(pattern: string, paths: string[]): string[] {
  return withSlashes(pattern) === pattern ? paths : paths.map((path) => path.replaceAll("/", "\\"));
}

/** The paths that the patterns of `glob()` match. */
export function matchesOf({ patterns, ignore }: Glob, directory: string): string[] {
  const paths = globbing().expandPatterns(patterns.map(withSlashes), ignore.map(withSlashes), directory);
  return inSpellingOf(patterns.join(), paths);
}

/** The matches of a `glob()` argument. */
export function matchGlob(glob: Glob, directory: string, dry: boolean): string[] {
  const { patterns, ignore, allowEmpty } = glob;
  const matches = matchesOf(glob, directory).map((path) => (path.startsWith("-") ? `./${path}` : path));
  if (matches.length > 0 || allowEmpty) return matches;
  // In a dry run, the steps that would have made the files did nothing.
  if (dry) return [...patterns];
  const subject = `${patterns.map(show).join(", ")}${ignore.length > 0 ? ` without ${ignore.map(show).join(", ")}` : ""}`;
  const fix = "Pass { allowEmpty: true } if that is fine";
  throw new StartFailure("ENOENT", (show) => `glob ${subject} matches no file in ${show(directory)}. ${fix}`);
}

/** Refuses a file name or a script's value that is not UTF-8, unless it can be passed exactly. */
export function checkNames(
  context: RunContext,
  { user }: InheritedSettings,
  names: readonly string[],
  kind: "file name" | "value" = "file name",
): void {
  const name = names.find((each) => !each.isWellFormed());
  const lack = name && (user ? ".user() can pass only UTF-8" : context.engine.lacks("byte arguments"));
  if (!lack) return;
  const withBytes = (shown: string): string => shown.replace(/\\udc([89a-f][\da-f])/g, "\\x$1");
  const advice = kind === "value" ? "Pass it on stdin" : "Rename it, or use find -exec";
  throw new StartFailure(
    "EILSEQ",
    (show) => `the ${kind} ${withBytes(show(name))} is not UTF-8, and ${lack}. ${advice}`,
  );
}

/** A command's real argv. `substitute` starts a substitution and gives its path. */
export function expandArguments(
  { context, task }: Frame,
  { words }: Command,
  { globs, program }: ResolvedCommand,
  substitute: (substitution: Substitution) => string,
): string[] {
  return words.flatMap((word, index) => {
    if (typeof word === "string" || word.kind === "joined") return textOf(word, context, task.inherited);
    if (word.kind === "glob") return globs.get(index) ?? [];
    if (word.kind === "substitution") return substitute(word);
    const matches = matchPattern(word, context, task.inherited);
    if ("file" in program) checkNames(context, task.inherited, matches);
    return matches;
  });
}

/** As in a shell, a pattern that matches nothing stands for itself. */
function matchPattern({ parts }: Pattern, context: RunContext, inherited: InheritedSettings): string[] {
  const spell = (literal: (text: string) => string): string =>
    parts
      .map((part) =>
        typeof part === "object" && "wild" in part ? part.wild : literal(partText(part, context, inherited)),
      )
      .join("");
  const matches = inSpellingOf(
    spell(String),
    globbing().expandGlob(
      spell((text) => globbing().escapeGlob(withSlashes(text))),
      directoryOf(context, inherited),
    ),
  );

  return matches.length > 0 ? matches : [spell(String)];
}
