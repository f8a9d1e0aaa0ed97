import { dirname, join } from "node:path";
import { statOf } from "./paths.js";

export const isFile = (path: string): boolean => statOf(path)?.isFile() === true;

/** The nearest folder, from `directory` upward, that holds one of these files. */
export function folderWith(names: readonly string[], directory: string): string | undefined {
  if (names.some((name) => isFile(join(directory, name)))) return directory;
  return dirname(directory) === directory ? undefined : folderWith(names, dirname(directory));
}
