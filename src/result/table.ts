import { refuse } from "../base/options.js";
import { inDirectory } from "../base/paths.js";
import { printable } from "../base/printable.js";
import { quotePlainly } from "../base/quote.js";
import { excerpt, messageOf, shorten } from "../base/show.js";
import { formatElapsed } from "../base/units.js";
import type { Result, StageResult } from "./result.js";
import type { Status } from "./status.js";
import { isBrokenPipe } from "./status.js";

/** A stage and its place: `2`, or `2.1` for the first stage nested in the second. */
export interface Row {
  readonly place: string;
  readonly stage: StageResult;
  /** Only its program is shown. bash prints no arguments, so a script's author has never had to hide a token in them. */
  readonly hidesArguments?: boolean;
}

export function rowsOf(stages: readonly StageResult[], prefix = ""): Row[] {
  return stages.flatMap((stage, index) => {
    const place = `${prefix}${index + 1}`;
    return [{ place, stage }, ...rowsOf(stage.nested, `${place}.`)];
  });
}

/** A command on one line, at most `width` characters long. */
export function commandText(argv: readonly string[], width = Number.POSITIVE_INFINITY): string {
  return shorten(printable(argv.slice(0, width).map(quotePlainly).join(" ")), width);
}

/** How a stage ended, in a few words. */
export function statusText({ status, ok }: StageResult): string {
  return ok && isBrokenPipe(status) ? `${shortStatus(status)} (its reader finished)` : shortStatus(status);
}

function shortStatus(status: Status): string {
  if (status.kind === "exited") return `exit ${status.code}`;
  if (status.kind === "signaled") return status.coreDumped ? `${status.signal} (core dumped)` : status.signal;
  return status.kind === "unstarted" ? `not started (${status.code})` : status.kind;
}

/** Aligned rows, with `details` under each. */
export function table(
  rows: readonly Row[],
  details: (stage: StageResult, indent: string) => string[],
  moreCells: (stage: StageResult) => string[] = () => [],
): string[] {
  const commandOf = ({ stage: { argv }, hidesArguments }: Row): string =>
    hidesArguments && argv.length > 1 ? `${commandText(argv.slice(0, 1), 80)} …` : commandText(argv, 80);
  const cells = rows.map(({ place, stage }, index) => [
    place,
    `${stage.label === undefined ? "" : `[${printable(stage.label)}] `}${commandOf(rows[index] as Row)} `,
    inDirectory(stage.cwd).trim(),
    stage.builtin ? "built-in" : stage.pid === undefined ? "" : `pid ${stage.pid}`,
    statusText(stage),
    ...moreCells(stage),
  ]);
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const indent = " ".repeat((widths[0] ?? 0) + 4);
  return rows.flatMap(({ stage }, index) => {
    const line = widths.flatMap((width, column) => (width > 0 ? [cells[index]?.[column]?.padEnd(width)] : []));
    return [`  ${line.join("  ")}`.trimEnd(), ...details(stage, indent)];
  });
}

/** What a stage had to say for itself: its stderr, or why it threw or did not start. */
export function evidence(
  { status, stderr }: StageResult,
  indent: string,
  mask: (text: string) => string,
  count = 20,
): string[] {
  if (status.kind === "threw") return excerpt(mask(messageOf(status.error)), 10, indent);
  return excerpt(status.kind === "unstarted" ? status.reason : stderr, count, indent);
}

const BAR_WIDTH = 20;

/**
 * The per-stage table of a result, with status, time and CPU. The bar shows CPU time where it is known:
 * stages of one pipe all wait for the slowest, so wall time alone would not single it out.
 *
 * @example
 * ```ts
 * import { cmd, formatResult } from "pipewright";
 *
 * console.log(formatResult(await cmd("seq", 100000).pipe("sort", "-r").pipe("tail", "-n1")));
 * ```
 */
export function formatResult(result: Result): string {
  if (!Array.isArray(result?.stages)) refuse("formatResult()", result, "the Result of a run (is an await missing?)");
  const rows = rowsOf(result.stages);
  const cpuOf = ({ cpu }: StageResult): number => (cpu ? cpu.userMs + cpu.systemMs : 0);
  const busy = rows.reduce((sum, { stage }) => sum + cpuOf(stage), 0);
  // A run that mostly waits, for the network say, is told apart by wall time instead.
  const weigh = busy > result.durationMs / 10 ? cpuOf : (stage: StageResult) => stage.durationMs;
  const heaviest = rows.reduce((most, { stage }) => Math.max(most, weigh(stage)), Number.MIN_VALUE);
  const lines = table(
    rows,
    (stage, indent) => (stage.ok || stage.status.kind === "threw" ? [] : evidence(stage, indent, String)),
    (stage) => [
      stage.status.kind === "skipped" ? "" : `time ${formatElapsed(stage.durationMs)}`,
      stage.cpu ? `cpu ${formatElapsed(cpuOf(stage))}` : "",
      "█".repeat(Math.round((BAR_WIDTH * weigh(stage)) / heaviest)),
    ],
  );
  const failure = result.stoppedBy ? `stopped by ${result.stoppedBy}` : "failed";
  const outcome = result.ok ? "ok" : `${failure} (exit code ${result.exitCode})`;
  return [`${outcome} in ${formatElapsed(result.durationMs)}`, ...lines].join("\n");
}
