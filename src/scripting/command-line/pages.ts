// What --list, --help and --plan print.
import { basename } from "node:path";
import { printable } from "../../base/printable.js";
import { Service } from "../service.js";
import type { NamedEntry } from "../steps/read-jobs.js";
import { FLAGS } from "./request.js";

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
  const notesOf = ({ key, work, needs }: NamedEntry): string[] => [
    ...(defaults.includes(key) ? ["default"] : []),
    ...(work instanceof Service ? ["service"] : []),
    ...(needs.length > 0 ? [`needs ${needs.map((need) => need.key).join(", ")}`] : []),
  ];
  const rows = entries.map((entry) => [entry.key, entry.description, notesOf(entry).join("; ").replace(/.+/s, "($&)")]);
  return columns(rows.map((row) => row.map(printable)));
}

export function helpPage(entries: readonly NamedEntry[], defaults: readonly string[]): string[] {
  const flags = Object.entries(FLAGS).map(([name, flag]) => [
    `${"short" in flag ? `-${flag.short}, ` : ""}--${name}${flag.type === "string" ? " N" : ""}`,
    flag.help,
  ]);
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

/** The entries in rounds, each of which needs only those before it. */
function inRounds(entries: readonly NamedEntry[]): NamedEntry[][] {
  const missing = new Map(entries.map((entry) => [entry, entry.needs.length]));
  const dependents = new Map(entries.map((entry) => [entry, [] as NamedEntry[]]));
  for (const entry of entries) for (const need of entry.needs) dependents.get(need)?.push(entry);
  const isFreed = (entry: NamedEntry): boolean => missing.set(entry, (missing.get(entry) ?? 0) - 1).get(entry) === 0;
  const rounds: NamedEntry[][] = [];
  for (let round = entries.filter(({ needs }) => needs.length === 0); round.length > 0; ) {
    rounds.push(round);
    round = round.flatMap((entry) => dependents.get(entry)?.filter(isFreed) ?? []);
  }
  return rounds;
}

/** The tasks of one line need only those above, and may run side by side. */
export function planPage(entries: readonly NamedEntry[]): string[] {
  const nameOf = ({ key, work }: NamedEntry): string => printable(key) + (work instanceof Service ? " (service)" : "");
  return inRounds(entries).map((round, index) => `${index + 1}. ${round.map(nameOf).join(", ")}`);
}
