import { resolve } from "node:path";
import { refuse } from "../base/options.js";
import { parentDirectory, statOf } from "../base/paths.js";
import { checkText } from "../builder/arguments.js";
import { platform } from "../engine/platform/current.js";
import { searchPathOf } from "../run/check/environment.js";
import { candidates } from "../run/check/lookup.js";

/** The absolute path of the executable that `cmd(name)` would run, or `undefined` if there is none. */
export function which(name: string): string | undefined {
  if (typeof name !== "string" || name === "") refuse("which()", name, "the name of a program");
  for (const file of candidates(
    checkText("which()", name),
    searchPathOf(undefined, { env: undefined }),
    parentDirectory(),
  )) {
    const stats = statOf(file);
    if (stats && platform.isExecutable(file, stats)) return resolve(file);
  }
  return undefined;
}
