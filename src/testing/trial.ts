import { isBytes } from "../base/types.js";
import { withArguments } from "../builder/arguments.js";
import { Pipeline } from "../builder/pipeline.js";
import { pipe } from "../plan/compose.js";
import type { Plan } from "../plan/plan.js";
import { PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";
import type { Files, LawInput } from "./law-options.js";
import type { Tree } from "./scratch-folder.js";
import { differingPaths, ScratchFolder } from "./scratch-folder.js";

/** What both sides of a law are given. Without `files` they run where the script does. */
export type Case = [input: LawInput, files?: Files, args?: readonly string[]];

/** The parts of one side, to be piped together. None stand for the input itself. */
export type Side = readonly Plan[];

export interface Observation {
  readonly stdout: Buffer;
  readonly result?: Result;
  /** What it left in its folder. */
  readonly tree?: Tree | undefined;
}

/** How the two sides of a law fared with one case. */
export interface Trial {
  readonly given: Case;
  readonly seen: readonly [Observation, Observation];
  readonly timedOut: boolean;
  readonly agrees: boolean;
}

export const succeeded = ({ result }: Observation): boolean => result?.ok ?? true;

export function inputBytes(data: LawInput): Buffer {
  return typeof data === "string" || isBytes(data) ? Buffer.from(data) : Buffer.concat(data.map(inputBytes));
}

/** The parts as one pipeline with no settings of its own, so that those of the law go around theirs. */
export function pipelineOf(side: Side, args: readonly string[] = []): Pipeline {
  return new Pipeline(pipe(side.map((part) => withLeadingArguments(part, args))), undefined);
}

function withLeadingArguments(plan: Plan, args: readonly string[]): Plan {
  if (args.length === 0) return plan;
  if (plan.kind === "command" && !plan.fork)
    return { ...plan, words: withArguments("A law's args", plan.words, args, undefined) };
  if (!("parts" in plan))
    throw new TypeError("A side that gets args has to begin with a program. Put the function in a script.");
  return { ...plan, parts: plan.parts.with(0, withLeadingArguments(plan.parts[0] as Plan, args)) };
}

export async function runTrial(sides: readonly [Side, Side], given: Case, timeout: number): Promise<Trial> {
  // Neither folder may be removed, nor an error thrown, while the other side still runs.
  const settled = await Promise.allSettled(sides.map((side) => observe(side, given, timeout)));
  const [one, other] = settled.map((each) => {
    if (each.status === "rejected") throw each.reason;
    return each.value;
  }) as [Observation, Observation];
  const timedOut = [one, other].some(({ result }) => result?.stoppedBy === "timeout");
  const agrees =
    !timedOut &&
    one.stdout.equals(other.stdout) &&
    succeeded(one) === succeeded(other) &&
    differingPaths(one.tree, other.tree).length === 0;
  return { given, seen: [one, other], timedOut, agrees };
}

async function observe(side: Side, [input, files, args]: Case, timeout: number): Promise<Observation> {
  const folder = files && new ScratchFolder();
  try {
    folder?.fill(files ?? {});
    if (side.length === 0) return { stdout: inputBytes(input), tree: folder?.read() };
    const result = await resultOf(
      folder !== undefined,
      pipelineOf(side, args).input(input).timeout(timeout).cwd(folder?.path).env(folder?.variables),
    );
    return { stdout: folder?.anonymise(result.stdoutBytes) ?? result.stdoutBytes, result, tree: folder?.read() };
  } finally {
    folder?.remove();
  }
}

async function resultOf(hasFiles: boolean, pipeline: Pipeline): Promise<Result> {
  try {
    return await pipeline;
  } catch (error) {
    // Two misspelt programs would fail alike. A file that is not among the generated ones is the case's own doing.
    const isMissing =
      error instanceof PipelineError && error.stage.status.kind === "unstarted" && !(hasFiles && error.exitCode === 1);
    if (!(error instanceof PipelineError) || isMissing) throw error;
    return error.result;
  }
}
