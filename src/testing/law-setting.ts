// Checks the options that hold for all cases of a law.

import { realpathSync } from "node:fs";
import { isAbsolute, posix } from "node:path";
import { orElse } from "../base/errors.js";
import { checkFlag, refuse } from "../base/options.js";
import { isInside } from "../base/paths.js";
import { quote } from "../base/quote.js";
import { show } from "../base/show.js";
import { toMilliseconds } from "../base/units.js";
import { descriptionOf, withOwnDefaults } from "../builder/description.js";
import { toPatterns } from "../builder/expansions.js";
import { transformPlan } from "../builder/transforms.js";
import { nameMatcher } from "../patterns/names.js";
import { PathPattern } from "../patterns/path-pattern.js";
import { everyPlan } from "../plan/contents.js";
import type { Plan } from "../plan/plan.js";
import { LazyShadows } from "./deep/shadows.js";
import { toEntries } from "./fake.js";
import { toNoStdin } from "./fakes.js";
import type { LawOptions } from "./law-options.js";
import { toAllowance } from "./permission.js";
import type { Project } from "./project.js";
import { readProject } from "./project.js";
import { mayLeadOutside } from "./scratch-folder.js";
import type { Setting } from "./trial.js";

function planOfSide(where: string, part: unknown, isScripted: boolean): Plan {
  const description = descriptionOf(part);
  // A translated script's surroundings go around the whole side when it runs. Here they would override the scratch HOME.
  const plan = description
    ? withOwnDefaults(description, [0, 1])
    : typeof part === "function"
      ? transformPlan(part)
      : undefined;
  if (!plan) refuse(where, part, "a pipeline, or a function to use as a stage");
  const away = everyPlan(plan).find(({ settings: { cwd } }) => cwd !== undefined && mayLeadOutside(cwd));
  if (isScripted && away)
    throw new TypeError(
      `${where}: .cwd(${show(away.settings.cwd)}) would lead out of the scratch folder. Copy the script there with { project }.`,
    );
  return plan;
}

/** A script that is named by its full path may well go to its own folder, and work on the real files. */
function checkStaysInCopy(where: string, plan: Plan, { root }: Project): void {
  const words = everyPlan(plan).flatMap((each) => (each.kind === "command" ? each.words : []));
  const isOriginal = (word: unknown): boolean =>
    typeof word === "string" &&
    isAbsolute(word) &&
    !word.includes("node_modules") &&
    isInside(
      root,
      orElse(word, () => realpathSync(word)),
    );
  const original = words.find(isOriginal);
  if (original)
    throw new TypeError(
      `${where}: ${show(original)} is in the real project, not in its copy. Name it from the project's folder.`,
    );
}

export function settingOf(
  where: string,
  parts: readonly (readonly unknown[])[],
  options: LawOptions,
  isScripted: boolean,
): Setting {
  const { timeout = 10_000, fakes, noStdin, allow, failures, exitCodes, order = true, ignore = [] } = options;
  const sides = parts.map((side) => side.map((part) => planOfSide(where, part, isScripted))) as [Plan[], Plan[]];
  const project = options.project === undefined ? undefined : readProject(`${where} project`, options.project);
  if (project) for (const plan of sides.flat()) checkStaysInCopy(where, plan, project);
  const triesFailures = checkFlag(`${where} failures`, failures);
  const needsFakes = Object.entries({ failures, noStdin, allow, order: order === false }).find(([, value]) => value);
  if (fakes === undefined && needsFakes)
    throw new TypeError(`${where}: ${needsFakes[0]} is about the calls of fakes. Give { fakes } too.`);
  const patterns = toPatterns(`${where} ignore`, ignore);
  if (patterns.length > 0 && !isScripted)
    throw new TypeError(`${where}: ignore has no files to leave out. Give { files } or { project } too.`);
  const files = patterns
    .filter((each) => !each.startsWith("$"))
    .map((each) => new PathPattern(each, "/scratch", "every name"));
  const variables = patterns
    .filter((each) => each.startsWith("$"))
    .map((each) => nameMatcher(each.slice(1), true) ?? ((name: string) => name === each.slice(1)));
  const given = fakes === undefined ? undefined : toEntries(`${where} fakes`, fakes);
  // No PATH leads to a program of the project, so the copy gets a file in its place that asks the fake of its name.
  const own = given?.filter(({ program }) => project && /^\S+\/\S+$/.test(program) && !mayLeadOutside(program)) ?? [];
  const entries = given && [...given, ...own.map((entry) => ({ ...entry, program: posix.basename(entry.program) }))];
  const standIns = own.map(({ program }) => [
    posix.normalize(program),
    { content: `#!/bin/sh\nexec ${quote(posix.basename(program))} "$@"\n`, mode: 0o755 },
  ]);
  return {
    sides,
    timeout: toMilliseconds(timeout, `${where} timeout`),
    project: project && { ...project, files: { ...project.files, ...Object.fromEntries(standIns) } },
    fakes: entries && { fakes: entries, noStdin: toNoStdin(where, noStdin, entries), allow: toAllowance(where, allow) },
    triesFailures,
    comparesCodes: checkFlag(`${where} exitCodes`, exitCodes),
    keepsOrder: checkFlag(`${where} order`, order),
    shadows: new LazyShadows(),
    ignoresFile: (path) => files.some((pattern) => pattern.covers(path)),
    ignoresVariable: (name) => variables.some((matches) => matches(name)),
  };
}
