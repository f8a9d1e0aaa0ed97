import { realpathSync } from "node:fs";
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

/** The file that Node or a loader of TypeScript takes a path to mean. */
export function moduleAt(path: string): string | undefined {
  const longer = [".ts", ".js", "/index.ts", "/index.js"].map((ending) => join(path + ending));
  return [path, path.replace(/js$/, "ts"), ...longer].find(isFile);
}

/** Where a file in the nearest node_modules really is, if a link leads from there into the workspace. */
export function workspaceFile(name: string, directory: string): string | undefined {
  const link = join("node_modules", name);
  const folder = folderWith([link], directory);
  const path = folder && realpathSync(join(folder, link));
  return path && !/[\\/]node_modules[\\/]/.test(path) ? path : undefined;
}
