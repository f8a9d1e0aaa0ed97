// What the programs basename and dirname make of a path.

/** `separators` is the inside of a bracket. */
export function lastName(path: string, separators = "/"): string {
  return new RegExp(`([^${separators}]+)[${separators}]*$`).exec(path)?.[1] ?? path.slice(0, 1);
}

export function folderName(path: string, separators = "/"): string {
  const head = path.slice(0, new RegExp(`[^${separators}]+[${separators}]*$`).exec(path)?.index);
  return head.replace(new RegExp(`[${separators}]+$`), "") || head.slice(0, 1) || ".";
}
