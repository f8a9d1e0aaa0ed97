import type { BigIntStats } from "node:fs";
import { readFileSync } from "node:fs";
import { orElse } from "../../base/errors.js";

export interface ListedFile {
  /** As bytes. */
  readonly name: string;
  readonly path: string;
  readonly stats: BigIntStats;
  /** The time that is shown and sorted by, in nanoseconds. */
  readonly time: bigint;
}

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const HALF_A_YEAR = 31_556_952_000 / 2;
/** By the top four bits of the mode. */
const KINDS = "?pc?d?b?-?l?s";

export function totalLine(items: readonly ListedFile[], human: boolean): string {
  const bytes = items.reduce((sum, { stats }) => sum + Number(stats.blocks) * 512, 0);
  return `total ${human ? readableSize(bytes) : Math.ceil(bytes / 1024)}\n`;
}

/** Gives what `ls -l` prints before each name. */
export function longColumns(
  items: readonly ListedFile[],
  style: Readonly<Record<"numeric" | "owner" | "group" | "human", boolean>>,
): (item: ListedFile) => string {
  const [users, groups] = ["/etc/passwd", "/etc/group"].map((file) => (style.numeric ? undefined : namesIn(file)));
  const cellsOf = ({ stats: { nlink, uid, gid, size } }: ListedFile): string[] => [
    String(nlink),
    ...(style.owner ? [users?.get(String(uid)) ?? String(uid)] : []),
    ...(style.group ? [groups?.get(String(gid)) ?? String(gid)] : []),
    style.human ? readableSize(Number(size)) : String(size),
  ];
  const widths: number[] = [];
  for (const item of items)
    for (const [at, cell] of cellsOf(item).entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  return (item) => {
    const cells = cellsOf(item).map((cell, at) => cell[/^\d/.test(cell) ? "padStart" : "padEnd"](widths[at] ?? 0));
    return `${permissions(Number(item.stats.mode))} ${cells.join(" ")} ${dateOf(new Date(Number(item.time / 1_000_000n)))} `;
  };
}

export function namesIn(file: string): Map<string | undefined, string | undefined> {
  const accounts = orElse("", () => readFileSync(file, "latin1"))
    .split("\n")
    .map((line) => line.split(":"));
  return new Map(accounts.reverse().map(([name, , id]) => [id, name]));
}

export function permissions(mode: number): string {
  const triple = (shift: number, special: number, letter: string): string => {
    const bits = mode >> shift;
    const last = mode & special ? (bits & 1 ? letter : letter.toUpperCase()) : bits & 1 ? "x" : "-";
    return (bits & 4 ? "r" : "-") + (bits & 2 ? "w" : "-") + last;
  };
  return KINDS[mode >> 12] + triple(6, 0o4000, "s") + triple(3, 0o2000, "s") + triple(0, 0o1000, "t");
}

function dateOf(date: Date): string {
  const age = Date.now() - date.getTime();
  const end = age >= 0 && age < HALF_A_YEAR ? date.toTimeString().slice(0, 5) : ` ${date.getFullYear()}`;
  return `${MONTHS[date.getMonth()]} ${String(date.getDate()).padStart(2)} ${end}`;
}

/** Rounded up, as in "4.1K". */
function readableSize(size: number, unit = 0): string {
  const rounded = size < 10 ? Math.ceil(size * 10) / 10 : Math.ceil(size);
  if (rounded >= 1024) return readableSize(size / 1024, unit + 1);
  return unit === 0 ? String(size) : rounded.toFixed(rounded < 10 ? 1 : 0) + "KMGTPE"[unit - 1];
}
