import { resolve } from "node:path";
import { refuse } from "../base/options.js";
import { checkText } from "../builder/arguments.js";
import { platform } from "../engine/platform/current.js";
import { searchPathOf } from "../run/check/environment.js";
import { candidates } from "../run/check/lookup.js";
import { callerContext } from "../run/state/caller-context.js";
import { parentAt } from "../run/state/place.js";

/** The absolute path of the executable that `cmd(name)` would run, or `undefined` if there is none. */
export function which(name: string): string | undefined {
  if (typeof name !== "string" || name === "") refuse("which()", name, "the name of a program");
  const parent = parentAt(callerContext().place);
  const search = { searchPath: searchPathOf(undefined, parent), directory: parent.cwd, env: parent.env ?? process.env };
  for (const { file, stats } of candidates(checkText("which()", name), search)) {
    if (platform.isExecutable(file, stats)) return resolve(search.directory, file);
  }
  return undefined;
}
