// Most of the library is loaded at first use, which is too late once a script has removed its own node_modules.

import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { ownLocation, requireBuiltin } from "../../base/modules.js";

const REMOVER = /^(?:rm|rimraf|mv|git|p?npm|npx|yarn)$/;
const REMOVAL =
  /^(?:rm|mv|(?:npx )?rimraf) .*\bnode_modules(?:[\\/](?:\*|pipewright\S*)?)?(?: |$)|^git .*\bclean\b|^p?npm (?:ci|prune)\b| --(?:omit|prod)/;

/** What no script comes to load by running commands. */
const SEPARATE = /^(?:cli|migrate|testing|translate|zx)\./;

const loadAll = lazy(() => {
  const folder = dirname(ownLocation());
  // A bundle has all that it needs.
  const names = basename(ownLocation()) === "modules.cjs" ? orElse([], () => readdirSync(folder)) : [];
  const { createRequire } = requireBuiltin<typeof import("node:module")>("node:module");
  // Node looks at the disk again unless the same folder has asked for a file by the same words.
  for (const [from, way] of [
    [folder, "./"],
    [join(folder, "shared"), "../"],
  ] as const)
    for (const name of names.filter((each) => each.endsWith(".cjs") && !SEPARATE.test(each)))
      orElse(undefined, () => createRequire(join(from, "any"))(way + name));
  return true;
});

/** Loads the rest of the library before a command that may remove it. */
export function keepOwnFiles(program: string, argv: () => readonly string[]): void {
  if (REMOVER.test(program) && REMOVAL.test(argv().join(" "))) loadAll();
}
