import { show } from "./show.js";

/** Milliseconds, or a number with a unit: `"500ms"`, `"30s"`, `"5m"`, `"1h"`, `"2d"`. */
export type Duration = number | `${number}${"ms" | "s" | "m" | "h" | "d"}`;

/** Bytes, or a number with a unit: `"64MiB"`, `"1.5GB"`. */
export type Size = number | `${number}${"B" | "KiB" | "MiB" | "GiB" | "TiB" | "kB" | "KB" | "MB" | "GB" | "TB"}`;

export const KiB = 1024;
export const MiB = 1024 * KiB;

const MILLISECONDS = new Map(Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 }));
const BINARY = new Map(Object.entries({ TiB: MiB * MiB, GiB: KiB * MiB, MiB, KiB, B: 1 }));
const BYTES = new Map([...BINARY, ...Object.entries({ kB: 1e3, KB: 1e3, MB: 1e6, GB: 1e9, TB: 1e12 })]);

function amount(value: unknown, units: ReadonlyMap<string, number>): number {
  if (typeof value === "number") return value;
  const [, count, unit = ""] = (typeof value === "string" && /^(\d+(?:\.\d+)?|\.\d+)([A-Za-z]+)$/.exec(value)) || [];
  return Number(count) * (units.get(unit) ?? Number.NaN);
}

/** Reads a {@link Duration}; `where` names the setting in the error. */
export function toMilliseconds(value: unknown, where: string): number {
  const milliseconds = amount(value, MILLISECONDS);
  if (milliseconds >= 0) return milliseconds;
  throw new TypeError(
    `${where}: ${show(value)} is not a duration. Give milliseconds (0 or more), or "500ms", "30s", "5m", "1h".`,
  );
}

/** Reads a {@link Size}; `where` names the setting in the error. */
export function toBytes(value: unknown, where: string): number {
  const bytes = amount(value, BYTES);
  if (bytes >= 0) return Math.floor(bytes);
  throw new TypeError(`${where}: ${show(value)} is not a size. Give bytes (0 or more), or "512KiB", "64MiB", "1GiB".`);
}

function largestWhole(value: number, units: ReadonlyMap<string, number>): string | undefined {
  const unit = [...units].find(([, size]) => size > 1 && value >= size && value % size === 0);
  return unit && `${value / unit[1]}${unit[0]}`;
}

/** A time limit, written as the user could have written it. */
export function formatDuration(milliseconds: number): string {
  return largestWhole(milliseconds, MILLISECONDS) ?? `${milliseconds}ms`;
}

/** A size limit, written as the user could have written it. */
export function formatSize(bytes: number): string {
  return largestWhole(bytes, BINARY) ?? `${bytes} bytes`;
}

/** A measured time, rounded for reading. */
export function formatElapsed(milliseconds: number): string {
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(2)}s`;
  return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)}ms`;
}

/** A measured size, rounded for reading. */
export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  const amount = bytes / 1000 ** power;
  return `${amount.toFixed(power > 0 && amount < 10 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}
