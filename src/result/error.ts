import { nameErrors } from "../base/errors.js";
import { printable } from "../base/printable.js";
import { excerpt, inert, messageOf, shorten } from "../base/show.js";
import { maskedError } from "./assemble.js";
import type { Result, StageResult } from "./result.js";
import { evidence, type Row, rowsOf, table } from "./table.js";
import type { StopCause } from "./verdict.js";

/** Some of a run's outputs: its stdout, and the stderr of some stages. */
export interface Outputs {
  readonly stdout: boolean;
  readonly stderr: readonly StageResult[];
}

export const NO_OUTPUTS: Outputs = { stdout: false, stderr: [] };

/** Gives a run's outputs as one masked text, in the order in which they came. */
export type OutputReader = (result: Result, without?: Outputs) => string;

/** Why a run failed, and in which stage. */
export interface Blame {
  readonly result: Result;
  readonly stage: StageResult;
  readonly stopCause: StopCause | undefined;
  /** What has been on the screen already. */
  readonly shown: Outputs;
  readonly isInStep: boolean;
  /** It ran under `.likeBash()`. */
  readonly hidesArguments: boolean;
  /** A verb has read it. */
  readonly stdoutIsData: boolean;
  /** The start and the end of stdout, masked. */
  readonly stdoutEnds: string;
  readonly readOutput: OutputReader;
  mask(text: string): string;
}

/** @internal What each error was made of. */
export const blames: WeakMap<object, Blame> = new WeakMap();

/**
 * A run failed. The message shows every stage, each failure with its own stderr, and how stdout began and ended.
 *
 * @example
 * ```ts
 * import { cmd, PipelineError } from "pipewright";
 *
 * try {
 *   await cmd("echo", "hi").pipe("grep", "bye");
 * } catch (error) {
 *   if (!(error instanceof PipelineError)) throw error;
 *   console.log(error.stage.argv, error.result.exitCode);
 * }
 * ```
 */
export class PipelineError extends Error {
  /** The whole result, with the output captured so far. */
  declare readonly result: Result;
  /** The stage to blame: the leftmost real failure. */
  declare readonly stage: StageResult;
  /** The result's stdout, with secrets masked. */
  declare readonly stdout: string;
  /** The result's stderr: that of every stage. */
  declare readonly stderr: string;
  /** The result's exit code. */
  declare readonly exitCode: number;

  /** @internal */
  constructor(blame: Blame) {
    const { result, stage, stopCause } = blame;
    const cause = stopCause ? stopCause.cause : stage.status.kind === "threw" ? stage.status.error : undefined;
    // What a step or job has echoed may be far up the screen, or folded away, so its message repeats that.
    const message = wording(blame, blame.isInStep ? NO_OUTPUTS : blame.shown);
    super(message, cause === undefined ? undefined : { cause: maskedError(cause, blame) });
    blames.set(this, blame);
    // Not enumerable: Node would print them under the message, which already says it all.
    Object.defineProperties(this, {
      result: { value: result },
      stage: { value: stage },
      stdout: { get: () => blame.mask(result.stdout) },
      stderr: { get: () => result.stderr },
      exitCode: { value: result.exitCode },
    });
  }
}
nameErrors(PipelineError, "PipelineError");

/** How many lines of output a message holds, so that it fits a screen. */
const [EXCERPT_LINES, STDOUT_LINES] = [20, 10];
const MOST_ROWS = 20;

/** @internal The message, with no excerpt of what is `shown`. */
export function wording(blame: Blame, shown: Outputs): string {
  const { result, stage: blamed, stopCause, stdoutEnds, mask, hidesArguments } = blame;
  const all = rowsOf(result.stages).map((row) => ({ ...row, hidesArguments }));
  const rows = all.length > MOST_ROWS ? withFewNested(all, blamed) : all;
  const place = rows.find(({ stage }) => stage === blamed)?.place;
  const subject = `stage ${place} of ${result.stages.length} (${shorten(blamed.label ?? blamed.argv[0] ?? "", 80)})`;
  const headline = stopCause ? `${stopCause.subject ?? "the run"} ${stopCause.message}` : `${subject} ${fate(blamed)}`;
  const hasNews = (stage: StageResult): boolean => {
    if (stage.status.kind === "unstarted") return stopCause !== undefined || stage !== blamed;
    if (stage.status.kind === "threw") return true;
    return (!stage.ok || stopCause !== undefined) && stage.stderr !== "" && !shown.stderr.includes(stage);
  };
  // Compilers and test runners put the diagnosis on stdout, and little more than "failed" on stderr.
  const isWithheld = blame.isInStep && blame.stdoutIsData;
  const hasOutput = !shown.stdout && !isWithheld && !stdoutEnds.includes("\0") && blamed.status.kind !== "unstarted";
  const output = hasOutput ? excerpt(stdoutEnds, STDOUT_LINES, "     ") : [];
  const share = (EXCERPT_LINES - output.length) / (rows.filter(({ stage }) => hasNews(stage)).length || 1);
  const count = Math.max(3, Math.floor(share));
  const lines = table(rows, (stage, indent) => (hasNews(stage) ? evidence(stage, indent, mask, count) : []));
  if (rows.length < all.length) lines.push(`  … and ${all.length - rows.length} more nested stages, in .result`);
  if (output.length > 0) lines.push("  stdout:", ...output);
  if (isWithheld && stdoutEnds !== "")
    lines.push("  stdout was read as data, and is not shown. The error's .stdout has it.");
  return inert([printable(shorten(mask(headline), 1000)), ...lines].join("\n"));
}

/** `xargs` may have started thousands. The first few that failed are kept. */
function withFewNested(rows: readonly Row[], blamed: StageResult): Row[] {
  const isNested = ({ place, stage }: Row): boolean => place.includes(".") && stage !== blamed;
  const kept = new Set(rows.filter((row) => isNested(row) && !row.stage.ok).slice(0, MOST_ROWS / 4));
  return rows.filter((row) => !isNested(row) || kept.has(row));
}

function fate({ status }: StageResult): string {
  switch (status.kind) {
    case "exited":
      return `exited with code ${status.code}`;
    case "signaled":
      return `was killed by ${status.signal}`;
    case "unstarted":
      return `could not start: ${status.reason}`;
    case "threw":
      return `threw: ${messageOf(status.error).split("\n", 1)[0]}`;
    case "skipped":
      return "was skipped";
  }
}
