// The output of a failed step is held back until it is known that the script does not go on from the failure.

import { inspect } from "node:util";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { mask } from "../../base/masker.js";
import { excerpt, messageOf } from "../../base/show.js";
import { isError } from "../../base/types.js";
import type { Activity } from "../../display/activity.js";
import { atExit, atUncaught } from "../../engine/owner/exit.js";
import type { Blame } from "../../result/error.js";
import { blames, NO_OUTPUTS, PipelineError, wording } from "../../result/error.js";
import { OutputError } from "../../result/output-error.js";
import { commandText, rowsOf } from "../../result/table.js";
import { display, tell } from "../../run/state/display.js";
import { ExpectError } from "../../session/expect-error.js";
import { ShellSyntaxError } from "../../syntax/source.js";
import { leafErrors, MOST_SHOWN, ParallelError, reworded } from "../parallel-error.js";
import { ScriptError } from "../script-error.js";

interface Failure {
  /** The innermost step or job. */
  readonly title: string;
  readonly blame: Blame;
  /** What the run has echoed is inside a fold. */
  readonly isFolded: boolean;
  isShown: boolean;
}

const FEW_LINES = 10;

const reported = new WeakSet<object>();
const failures = new WeakMap<object, Failure>();

/** What failed last, for a script that catches the error and then fails in its own way. */
let latest: { readonly error: unknown; wentOn: boolean } | undefined;

const listenForEnd = lazy(() => {
  atUncaught((error) => {
    if (showOutputOf(error) && isError(error) && error.stack)
      error.stack = error.stack.replace(error.message, () => summaryOf(error));
    maskError(error);
  });
  atExit((code) => code !== 0 && showOutputOf(undefined));
  return true;
});

export const isOurs = (error: unknown): boolean =>
  [PipelineError, ParallelError, OutputError, ExpectError, ShellSyntaxError, ScriptError].some(
    (type) => error instanceof type,
  );

/** An error, with those that it was made of. */
export function partsOf(error: unknown): Set<unknown> {
  const parts = new Set([error]);
  for (const part of parts) {
    if (part instanceof AggregateError && Array.isArray(part.errors)) for (const inner of part.errors) parts.add(inner);
    if (isError(part)) parts.add(part.cause);
  }
  return parts;
}

/** For an error that the runtime is about to print. It may be older than a secret, or the user's own. */
export function maskError(error: unknown): void {
  for (const part of [...partsOf(error)].filter(isError))
    for (const key of ["stack", "message"] as const) if (part[key]) Reflect.set(part, key, mask(String(part[key])));
}

/** What to call a job that has no name, after the run that ended it. */
export function nameOfFailure(error: unknown): string | undefined {
  if (!(error instanceof PipelineError)) return undefined;
  return failures.get(error)?.title ?? error.stage.label ?? commandText(error.stage.argv, 80);
}

/** Notes that a step or a job has failed with this error. */
export function noteFailure(error: unknown, title: string | undefined, activity: Activity | undefined): void {
  listenForEnd();
  for (const part of partsOf(error)) {
    const blame = blames.get(part as object);
    if (!blame || failures.has(part as object)) continue;
    const isFolded = activity?.isFolded() ?? false;
    failures.set(part as object, { title: title ?? nameOfFailure(part) ?? "", blame, isFolded, isShown: false });
  }
  latest = { error, wentOn: false };
}

export function noteSuccess(): void {
  if (latest) latest.wentOn = true;
}

/** Shows the whole output of the failed runs behind an error, or else behind the latest failure. Says whether any were its own. */
function showOutputOf(error: unknown): boolean {
  const failuresIn = (each: unknown): Failure[] =>
    [...partsOf(each)].flatMap((part) => failures.get(part as object) ?? []);
  const own = failuresIn(error);
  const isUnrelated = error instanceof ScriptError ? latest?.wentOn : isOurs(error);
  const due = own.length > 0 || isUnrelated ? own : failuresIn(latest?.error);
  latest = undefined;
  for (const failure of due.slice(0, MOST_SHOWN)) if (!failure.isShown) show(failure);
  return own.length > 0;
}

function unseenOutput({ blame, isFolded }: Failure): string {
  const seen = isFolded ? NO_OUTPUTS : blame.shown;
  return blame.readOutput(blame.result, { ...seen, stdout: seen.stdout || blame.stdoutIsData || isBinary(blame) });
}

const isBinary = ({ stdoutEnds }: Blame): boolean => stdoutEnds.includes("\0");

function show(failure: Failure): void {
  const output = unseenOutput(failure);
  failure.isShown = true;
  if (output.trim() !== "") orElse(undefined, display)?.showFailedOutput(failure.title, output, gapsIn(failure.blame));
}

function gapsIn(blame: Blame): string[] {
  const { stages, stdoutTruncated } = blame.result;
  return [
    isBinary(blame) && !blame.stdoutIsData && "stdout is not text, and is left out",
    stdoutTruncated && "only a part of stdout was kept",
    rowsOf(stages).some(({ stage }) => stage.stderrTruncated) &&
      "only the end of stderr was kept; .limit({ stderr }) keeps more",
  ].filter((note) => note !== false);
}

/** An error's message, less the output that has just been shown whole. */
function summaryOf(error: unknown): string {
  if (error instanceof ParallelError) return reworded(error, summaryOf);
  const failure = failures.get(error as object);
  const blame = failure?.isShown && failure.blame;
  if (!blame || (error as Error).message !== wording(blame, blame.isInStep ? NO_OUTPUTS : blame.shown))
    return messageOf(error);
  return wording(blame, { stdout: true, stderr: rowsOf(blame.result.stages).map(({ stage }) => stage) });
}

/** Shows an error as the end of a script: the output of what failed, and then a summary. Each is shown once. */
export function report(error: unknown): void {
  if (reported.has(error as object)) return;
  if (isError(error)) reported.add(error);
  showOutputOf(error);
  if (!isError(error) || !isOurs(error)) {
    tell(`${inspect(error)}\n`);
    return;
  }
  const leaves = error instanceof ParallelError ? leafErrors(error) : [error];
  if (leaves.every((each) => each instanceof ScriptError)) {
    tell(leaves.map(({ message, isSilent }) => (isSilent ? "" : `${message}\n`)).join(""));
    return;
  }
  const place = error.stack?.slice(`${error.name}: ${error.message}`.length).split("\n")[1];
  // What the user's own code threw keeps its stack.
  const stacks = leaves
    .map((each) => (isOurs(each) ? (each as Error).cause : each))
    .filter((each) => isError(each) && !isOurs(each) && each.name !== "AbortError")
    .map((each) => `\n${inspect(each)}`);
  tell(`${["", summaryOf(error), ...(place ? [place] : []), ...stacks].join("\n")}\n`);
}

/** For a step whose pipeline failed under `.nothrow()`: no error tells of that, so a few lines are shown at once. */
export function noteTolerated(error: PipelineError, activity: Activity): void {
  noteFailure(error, activity.name, activity);
  const failure = failures.get(error) as Failure;
  const output = unseenOutput(failure);
  const lines = excerpt(output, FEW_LINES, "  ".repeat(activity.depth + 1));
  failure.isShown = lines.length <= FEW_LINES && lines.every((line) => !line.endsWith("…"));
  if (lines.length > 0) tell(`${lines.join("\n")}\n`);
}
