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
