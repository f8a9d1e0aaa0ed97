import { nameErrors } from "../base/errors.js";
import { excerpt, messageOf, printable, shorten } from "../base/show.js";
import { maskedError } from "./assemble.js";
import type { Result, StageResult } from "./result.js";
import { evidence, rowsOf, table } from "./table.js";
import type { StopCause } from "./verdict.js";

/** Why a run failed, and in which stage. */
export interface Blame {
  readonly result: Result;
  readonly stage: StageResult;
  readonly stopCause: StopCause | undefined;
  /** What the user has already seen on the screen, and the message need not repeat. */
  readonly shown: { readonly stdout: boolean; readonly stderr: readonly StageResult[] };
  /** The end of stdout, masked. */
  readonly stdoutTail: string;
  mask(text: string): string;
}

/**
 * A run failed. The message shows every stage, each failure with its own stderr, and the end of stdout.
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
    super(wording(blame), cause === undefined ? undefined : { cause: maskedError(cause, blame) });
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

function wording({ result, stage: blamed, stopCause, shown, stdoutTail, mask }: Blame): string {
  const rows = rowsOf(result.stages);
  const place = rows.find(({ stage }) => stage === blamed)?.place;
  const subject = `stage ${place} of ${result.stages.length} (${shorten(blamed.label ?? blamed.argv[0] ?? "", 80)})`;
  const headline = stopCause ? `the run ${stopCause.message}` : `${subject} ${fate(blamed)}`;
  const hasNews = (stage: StageResult): boolean => {
    if (stage.status.kind === "unstarted") return stopCause !== undefined || stage !== blamed;
    if (stage.status.kind === "threw") return true;
    return (!stage.ok || stopCause !== undefined) && stage.stderr !== "" && !shown.stderr.includes(stage);
  };
  // Compilers and test runners put the diagnosis on stdout, and little more than "failed" on stderr.

  const hasOutput = !shown.stdout && !stdoutTail.includes("\0") && blamed.status.kind !== "unstarted";
  const output = hasOutput ? excerpt(stdoutTail, STDOUT_LINES, "     ") : [];
  const share = (EXCERPT_LINES - output.length) / (rows.filter(({ stage }) => hasNews(stage)).length || 1);
  const count = Math.max(3, Math.floor(share));
  const lines = table(rows, (stage, indent) => (hasNews(stage) ? evidence(stage, indent, mask, count) : []));
  if (output.length > 0) lines.push("  stdout:", ...output);
  return [printable(shorten(mask(headline), 1000)), ...lines].join("\n");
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
