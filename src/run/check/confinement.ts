// Keeps the tools that change files inside the scratch folder of a law.
import { appendFileSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";
import { orElse } from "../../base/errors.js";
import { isInside, statOf } from "../../base/paths.js";
import { show } from "../../base/show.js";
import { StartFailure } from "../../engine/start-failure.js";
import { commandText } from "../../result/table.js";
import { changedPaths } from "./changed-paths.js";

/** Tells a side that is a script of ours where it is, since its built-in commands are not looked for in PATH. */
export const LAW_FOLDER = "PIPEWRIGHT_LAW_FOLDER";

/** What that folder holds. */
export const LAW_PARTS = { home: "home", tmp: "tmp", refusals: "refusals" } as const;

/** Links may go round in a circle. */
const MOST_LINKS = 40;

/** The name of a tool, however it was named. */
export const toolName = (program: string): string => basename(program).replace(/\.exe$/i, "");

/** Without `join`, which would take ".." past a link for a step back. */
const from = (directory: string, path: string): string => (isAbsolute(path) ? path : directory + sep + path);

/** Where a path really leads, also if it does not exist yet. */
function realPlace(path: string, followsLink: boolean, links = 0): string {
  const isName = !followsLink && !/(?:^|[\\/])\.{0,2}$/.test(path);
  const real = isName ? undefined : orElse(undefined, () => realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  const place = join(realPlace(dirname(path), true, links), basename(path));
  const target = isName || links > MOST_LINKS ? undefined : orElse(undefined, () => readlinkSync(place));
  return target === undefined ? place : realPlace(from(dirname(place), target), true, links + 1);
}

/** Why a command may not run, if it would change something that is in none of the `places`. */
export function refusalOfPaths(argv: readonly string[], cwd: string, places: readonly string[]): string | undefined {
  const tool = toolName(argv[0] ?? "");
  const outside = changedPaths(tool, argv.slice(1))
    .map(({ path, followsLink }) => realPlace(from(cwd, path), followsLink))
    .find((path) => !places.some((place) => isInside(place, path)) && !(tool === "mkdir" && statOf(path)));
  if (outside === undefined) return undefined;
  const fix = "Keep the script's paths inside it, and check what an empty answer makes of them";
  return `\`${commandText(argv, 200)}\` was not run, because ${show(outside)} is outside the scratch folder. ${fix}`;
}

/** For a built-in command in a script that a law runs. */
export function checkStaysInLaw(root: string, argv: readonly string[], cwd: string): void {
  const refusal = refusalOfPaths(argv, cwd, [join(root, LAW_PARTS.home), join(root, LAW_PARTS.tmp)]);
  if (refusal === undefined) return;
  appendFileSync(join(root, LAW_PARTS.refusals), `${refusal}\n`);
  throw new StartFailure("EPERM", refusal, 126);
}
