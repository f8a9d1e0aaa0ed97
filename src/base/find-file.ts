import { readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { orElse } from "./errors.js";
import { statOf } from "./paths.js";

/** False too where Node's permission model forbids the look. */
export const isFile = (path: string): boolean => orElse(false, () => statOf(path)?.isFile() === true);

/** The nearest folder, from `directory` upward, that holds one of these files. */
export function folderWith(names: readonly string[], directory: string): string | undefined {
  if (names.some((name) => isFile(join(directory, name)))) return directory;
  return dirname(directory) === directory ? undefined : folderWith(names, dirname(directory));
}

export interface Manifest {
  readonly name?: string;
  readonly main?: string;
  readonly exports?: unknown;
  readonly scripts?: Record<string, string>;
}

export const manifestOf = (folder: string): Manifest | undefined =>
  orElse(undefined, () => JSON.parse(readFileSync(join(folder, "package.json"), "utf8")));

const fileAt = (path: string): string | undefined =>
  [path, path.replace(/js$/, "ts"), `${path}.ts`, `${path}.js`].find(isFile);

/** The file that Node or a loader of TypeScript takes a path to mean. */
export function moduleAt(path: string): string | undefined {
  const file = fileAt(path);
  if (file) return file;
  const entry = join(path, String(manifestOf(path)?.main ?? ""));
  return fileAt(entry) ?? fileAt(join(entry, "index"));
}

/** Where a file in the nearest node_modules really is, if a link leads from there into the workspace. */
export function workspaceFile(name: string, directory: string): string | undefined {
  const link = join("node_modules", name);
  const folder = folderWith([link], directory);
  const path = folder && realpathSync(join(folder, link));
  return path && !/[\\/]node_modules[\\/]/.test(path) ? path : undefined;
}
