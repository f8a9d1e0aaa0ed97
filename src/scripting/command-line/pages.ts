// What --list, --help and --plan print.
import { basename } from "node:path";
import { printable } from "../../base/printable.js";
import { Service } from "../service.js";
import type { Order } from "../steps/job-order.js";
import type { Entry } from "../steps/job-source.js";
import type { NamedEntry } from "../steps/read-jobs.js";
import type { Flags } from "./flags.js";
import { FLAGS } from "./flags.js";

function columns(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = (rows[0] ?? []).map((_, column) => widthOf(column));
  return rows.map((row) =>
    row
      .flatMap((cell, column) => (widths[column] ? cell.padEnd(widths[column]) : []))
      .join("  ")
      .trimEnd(),
  );
}

export function listPage(entries: readonly NamedEntry[], defaults: readonly string[]): string[] {
  const notesOf = ({ key, work, needs, after }: NamedEntry): string[] => [
    ...(defaults.includes(key) ? ["default"] : []),
    ...(work instanceof Service ? ["service"] : []),
    ...(needs.length > 0 ? [`needs ${needs.map((need) => need.key).join(", ")}`] : []),
    ...(after.length > 0 ? [`after ${after.map((each) => each.key).join(", ")}`] : []),
  ];
  const rows = entries.map((entry) => [entry.key, entry.description, notesOf(entry).join("; ").replace(/.+/s, "($&)")]);
  return columns(rows.map((row) => row.map(printable)));
}

export function helpPage(entries: readonly NamedEntry[], defaults: readonly string[], own: Flags): string[] {
  const flags = Object.entries<Flags[string]>({ ...own, ...FLAGS }).map(([name, flag]) => {
    const value = flag.type === "boolean" ? "" : name === "jobs" ? " N" : " VALUE";
    const fallback = flag.default === undefined || flag.default === false ? "" : ` (default: ${String(flag.default)})`;
    const long = flag.default === true ? `--[no-]${name}` : `--${name}${value}`;
    return [`${flag.short ? `-${flag.short}, ` : ""}${long}`, `${flag.description ?? ""}${fallback}`.trim()].map(
      printable,
    );
  });
  const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
  return [
    `Usage: node ${basename(process.argv[1] ?? "script.js")} [task…] [flags] [-- arguments for the tasks]`,
    "",
    "Tasks:",
    ...indented(listPage(entries, defaults)),
    "",
    "Flags:",
    ...indented(columns(flags)),
  ];
}

/** The tasks of one line wait only for those above, and may run side by side. */
export function planPage({ roundOf }: Order): string[] {
  const lines: Entry[][] = [];
  const lineOf = new Map<Entry, number>();
  let [round, first] = [0, 0];
  // Each comes after all that it waits for.
  for (const [entry, own] of roundOf) {
    if (own > round) [round, first] = [own, lines.length];
    const earlier = [...entry.needs, ...(entry.after ?? [])].map((each) => lineOf.get(each) ?? -1);
    const line = earlier.reduce((most, each) => Math.max(most, each + 1), first);
    lineOf.set(entry, line);
    lines[line] = [...(lines[line] ?? []), entry];
  }
  const nameOf = ({ key = "", work }: Entry): string => printable(key) + (work instanceof Service ? " (service)" : "");
  return lines.map((line, index) => `${index + 1}. ${line.map(nameOf).join(", ")}`);
}

/** Why each task would run. One without a reason is up to date. */
export function reasonsPage(reasons: readonly (readonly [Entry, string | undefined])[]): string[] {
  return columns(
    reasons.map(([{ key = "" }, why]) => [printable(key), why ? `runs, because ${why}` : "is up to date"]),
  );
}
