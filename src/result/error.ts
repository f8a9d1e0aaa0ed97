import { match } from "ts-pattern";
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
  mask(text: string): string;
}

/**
 * A run failed. The message shows every stage, and each failure with its own stderr.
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

  /** @internal */
  constructor(blame: Blame) {
    const { result, stage, stopCause } = blame;
    const cause = stopCause ? stopCause.cause : stage.status.kind === "threw" ? stage.status.error : undefined;
    super(wording(blame), cause === undefined ? undefined : { cause: maskedError(cause, blame) });
    // Not enumerable: Node would print them under the message, which already says it all.
    Object.defineProperties(this, { result: { value: result }, stage: { value: stage } });
  }
}
nameErrors(PipelineError, "PipelineError");

function wording({ result, stage: blamed, stopCause, mask }: Blame): string {
  const rows = rowsOf(result.stages);
  const place = rows.find(({ stage }) => stage === blamed)?.place;
  const subject = `stage ${place} of ${result.stages.length} (${shorten(blamed.label ?? blamed.argv[0] ?? "", 80)})`;
  const headline = stopCause ? `the run ${stopCause.message}` : `${subject} ${fate(blamed)}`;
  const inHeadline = (stage: StageResult): boolean =>
    !stopCause && stage === blamed && stage.status.kind === "unstarted";
  const lines = table(rows, (stage, indent) =>
    (stage.ok && !stopCause) || inHeadline(stage) ? [] : evidence(stage, indent, mask),
  );
  // Compilers and test runners complain on stdout, and so does everything on a terminal or under 2>&1.
  const silent = blamed.stderr === "" && blamed.status.kind === "exited" && blamed === result.stages.at(-1);
  const output = silent ? excerpt(mask(result.stdoutBytes.subarray(-65_536).toString()), 10, "     ") : [];
  if (output.length > 0) lines.push("  stdout:", ...output);
  return [printable(shorten(mask(headline), 1000)), ...lines].join("\n");
}

function fate({ status }: StageResult): string {
  return match(status)
    .with({ kind: "exited" }, ({ code }) => `exited with code ${code}`)
    .with({ kind: "signaled" }, ({ signal }) => `was killed by ${signal}`)
    .with({ kind: "unstarted" }, ({ reason }) => `could not start: ${reason}`)
    .with({ kind: "threw" }, ({ error }) => `threw: ${messageOf(error).split("\n", 1)[0]}`)
    .with({ kind: "skipped" }, () => "was skipped")
    .exhaustive();
}
