import { checkFlag, checkOptions, refuse } from "../base/options.js";
import { statOf } from "../base/paths.js";
import type { Glob, Substitution } from "../plan/plan.js";
import { matchesOf } from "../run/check/arguments.js";
import { resolveIn } from "../run/check/paths.js";
import { callerContext } from "../run/state/caller-context.js";
import { parentAt } from "../run/state/place.js";
import type { Path } from "./arguments.js";
import { checkText, Expansion, toPath } from "./arguments.js";
import { descriptionOf, partPlan } from "./description.js";
import type { Pipeline } from "./pipeline.js";
import { requirePlan } from "./steps.js";
import type { Transform } from "./transforms.js";

/** Options of {@link glob}. */
export interface GlobOptions {
  /** Pass no argument when nothing matches, instead of failing. */
  readonly allowEmpty?: boolean | undefined;
  /** Patterns of paths to leave out, hidden ones too. A folder that matches is not entered. */
  readonly ignore?: string | readonly string[] | undefined;
}

/** Options of `glob().files()`. */
export interface FilesOptions {
  /** Where to look, in place of the script's directory. The paths are relative to it. */
  readonly cwd?: Path | undefined;
}

/** A pattern, as an argument or as a list of files. Made by {@link glob}. */
export class GlobExpansion extends Expansion {
  readonly #glob: Glob;

  /** @internal */
  constructor(glob: Glob) {
    super(() => glob);
    this.#glob = glob;
  }

  /** The matches as the argument would have them, but with no `./` added. None gives `[]`. */
  async files(options: FilesOptions = {}): Promise<string[]> {
    const { cwd } = checkOptions("files()", options, ["cwd"]);
    const outer = parentAt(callerContext().place).cwd;
    const directory = resolveIn(outer, cwd === undefined ? "." : toPath("files() cwd", cwd));
    if (!statOf(directory)?.isDirectory()) refuse("files() cwd", cwd ?? directory, "a directory that exists");
    return matchesOf(this.#glob, directory);
  }
}

/**
 * The paths that match a pattern, or any of a list, as arguments. It is expanded when the stage starts, in the stage's
 * directory, and sorted. `**` recurses, `{a,b}` gives alternatives, and a match that starts with `-` gets `./` in front.
 *
 * `glob()` takes one pattern or a list. `ignore` is matched from the same directory, so `"dist"` leaves out only the
 * top one. An ignored folder is not entered.
 */
export function glob(patterns: string | readonly string[], options: GlobOptions = {}): GlobExpansion {
  const { allowEmpty, ignore = [] } = checkOptions("glob()", options, ["allowEmpty", "ignore"]);
  const list = toPatterns("glob()", patterns);
  if (list.length === 0) refuse("glob()", patterns, "at least one pattern");
  const negated = typeof patterns !== "string" && list.find((pattern) => pattern.startsWith("!"));
  if (negated) refuse("glob()", negated, "patterns of what to match; put what to leave out in { ignore }");
  return new GlobExpansion({
    kind: "glob",
    patterns: list,
    ignore: toPatterns("glob() ignore", ignore),
    allowEmpty: checkFlag("glob() allowEmpty", allowEmpty),
  });
}

/** @internal One pattern or a list, as a list. */
export function toPatterns(where: string, patterns: unknown): string[] {
  return [patterns]
    .flat()
    .map((pattern) =>
      typeof pattern === "string" && pattern !== ""
        ? checkText(where, pattern)
        : refuse(where, pattern, 'a pattern, such as "src/*.ts"'),
    );
}

function substitution(where: string, direction: Substitution["direction"], source: unknown): Expansion {
  const plan = requirePlan(where, source, undefined);
  const description = descriptionOf(source);
  const claimed = [direction === "read" ? 1 : 0];
  return new Expansion((defaults) => ({
    kind: "substitution",
    direction,
    plan: description ? partPlan(description, defaults, claimed) : plan,
  }));
}

/**
 * `<(source)`: a path from which the command reads the output of `source`. It is awaited, listed under
 * the stage's `nested`, and its failure counts.
 *
 * @example
 * ```ts
 * import { cmd, readFrom } from "pipewright";
 *
 * console.log(await cmd("paste", readFrom(cmd("seq", 3)), readFrom(cmd("seq", 4, 6))).text());
 * ```
 */
export function readFrom(source: Pipeline | Transform): Expansion {
  return substitution("readFrom()", "read", source);
}

/** `>(sink)`: a path to which the command writes the input of `sink`. It is awaited, listed under the stage's `nested`, and its failure counts. */
export function writeTo(sink: Pipeline | Transform): Expansion {
  return substitution("writeTo()", "write", sink);
}

/**
 * `"$(source)"`: the stdout of `source` without its final newlines, as one argument. It runs just before the command, in
 * its directory and with its variables, and is listed under its `nested`. If it fails, the command does not start.
 *
 * @example
 * ```ts
 * import { cmd, outputOf } from "pipewright";
 *
 * console.log(await cmd("git", "log", "-n1", "--format=%s", outputOf(cmd("git", "rev-parse", "HEAD"))).text()); // Start
 * ```
 */
export function outputOf(source: Pipeline): Expansion {
  const description =
    descriptionOf(source) ?? refuse("outputOf()", source, "a pipeline that has not been awaited or run");
  return new Expansion((defaults) => ({
    kind: "joined",
    parts: [{ kind: "output", plan: partPlan(description, defaults, [1]), isQuoted: true }],
  }));
}
