// The project's own modules that a script imports. Its text is only searched, and a wrong find only adds a file.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { orElse } from "../../base/errors.js";
import { manifestOf, moduleAt, workspaceFile } from "../../base/find-file.js";
import { statOf } from "../../base/paths.js";
import { MiB } from "../../base/units.js";

/** A text after `from`, `import`, any function such as `require`, or a call such as that of `createRequire`. */
const IMPORT = /(?:\b(?:from|import|\w*[Rr]eq(?:uire)?)\s*\(?|\)\()\s*["'`](?!node:)([\w@.#][^"'`\n]*)["'`]/g;

/** The package.json of a package of the workspace, and every entry point that `name` may mean under any condition. */
function packageFilesFor(name: string, directory: string): string[] {
  const inner = name.split("/");
  const packageName = inner.splice(0, name.startsWith("@") ? 2 : 1).join("/");
  const manifest = workspaceFile(join(packageName, "package.json"), directory);
  if (!manifest) return [];
  const exports = manifestOf(dirname(manifest))?.exports ?? "";
  const tails = inner.map((_, start) => inner.slice(start).join("/"));
  const exported = [...JSON.stringify(exports).matchAll(/"(\.\/[^"]*)"(?!:)/g)].flatMap(([, target = ""]) =>
    target.includes("*") ? tails.map((tail) => target.replaceAll("*", tail)) : target,
  );
  const entries = [tails[0] ?? "", ...exported];
  return [manifest, ...entries.flatMap((entry) => moduleAt(join(dirname(manifest), entry)) ?? [])];
}

/** What a module in a directory may get when it imports a name. */
export function filesFor(name: string, directory: string): string[] {
  if (name.startsWith("#")) return orElse([], () => [createRequire(join(directory, "module.js")).resolve(name)]);
  if (!name.startsWith(".")) return packageFilesFor(name, directory);
  const file = moduleAt(join(directory, name));
  return file ? [file] : [];
}

/** Some files, and those that they import by a relative path, by a name with `#`, or from a package of the workspace. */
export function withImports(scripts: readonly string[]): string[] {
  const found = new Set(scripts);
  for (const file of found) {
    const isOwnCode =
      /\.[cm]?[jt]sx?$|[\\/][^.\\/]+$/.test(file) &&
      !/[\\/]node_modules[\\/]/.test(file) &&
      (statOf(file)?.size ?? 0) < MiB;
    const text = isOwnCode ? orElse("", () => readFileSync(file, "utf8")) : "";
    for (const [, name = ""] of text.matchAll(IMPORT))
      for (const each of filesFor(name, dirname(file))) found.add(each);
  }
  return [...found];
}
