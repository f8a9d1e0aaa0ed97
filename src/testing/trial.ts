import { lstatSync } from "node:fs";
import { exactName, nameFromBytes } from "../base/file-names.js";
import { removeFolder } from "../base/remove-folder.js";
import { isBytes } from "../base/types.js";
import { withArguments } from "../builder/arguments.js";
import type { Description } from "../builder/description.js";
import { descriptionOf } from "../builder/description.js";
import { Pipeline } from "../builder/pipeline.js";
import type { Environment } from "../engine/platform/platform.js";
import { mergeVariables } from "../engine/platform/variables.js";
import { pipe } from "../plan/compose.js";
import { everyPlan } from "../plan/contents.js";
import { displayWord } from "../plan/display-word.js";
import type { Plan } from "../plan/plan.js";
import { NO_SETTINGS } from "../plan/settings.js";
import { PipelineError } from "../result/error.js";
import type { Result } from "../result/result.js";
import { commandText } from "../result/table.js";
import type { CallDifference, SeenCall } from "./compare-calls.js";
import { differenceOf, toSeen } from "./compare-calls.js";
import type { LazyShadows } from "./deep/shadows.js";
import type { Target } from "./failures.js";
import { Saboteur, targetsOf, wasRetried } from "./failures.js";
import type { Call } from "./fake.js";
import type { Files, LawInput } from "./law-options.js";
import type { Project } from "./project.js";
import { withFiles } from "./project.js";
import type { Answered, SandboxOptions } from "./sandbox.js";
import { inSandbox } from "./sandbox.js";
import type { Tree } from "./scratch-folder.js";
import { differingPaths, ScratchFolder } from "./scratch-folder.js";
import { TemporaryNames } from "./temporary-names.js";

/** What both sides of a law are given. Without `files` they run where the script does. */
export type Case = [input: LawInput, files?: Files, args?: readonly string[], env?: Environment];

/** The parts of one side, to be piped together. None stand for the input itself. */
export type Side = readonly Plan[];

/** What holds for all cases of a law. */
export interface Setting {
  readonly sides: readonly [Side, Side];
  readonly timeout: number;
  readonly project: Project | undefined;
  readonly fakes: Pick<SandboxOptions, "fakes" | "noStdin" | "allow"> | undefined;
  readonly triesFailures: boolean;
  readonly comparesCodes: boolean;
  readonly keepsOrder: boolean;
  readonly shadows: LazyShadows;
  ignoresFile(path: string): boolean;
  ignoresVariable(name: string): boolean;
}

export interface Observation {
  readonly stdout: Buffer;
  readonly result?: Result;
  /** What it left in its folder. */
  readonly tree?: Tree | undefined;
  readonly calls: readonly SeenCall[];
  /** Those of them that were made to fail. */
  readonly failed: readonly Call[];
  /** Why a command that it asked for was not run. */
  readonly refusal?: string | undefined;
}

/** How the two sides of a law fared with one case. */
export interface Trial {
  readonly given: Case;
  readonly seen: readonly [Observation, Observation];
  readonly target: Target | undefined;
  readonly callDifference: CallDifference | undefined;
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

async function compare(setting: Setting, given: Case, target?: Target): Promise<Trial> {
  // Neither folder may be removed, nor an error thrown, while the other side still runs.
  const settled = await Promise.allSettled(setting.sides.map((side) => observe(setting, side, given, target)));
  const [one, other] = settled.map((each) => {
    if (each.status === "rejected") throw each.reason;
    return each.value;
  }) as [Observation, Observation];
  const timedOut = [one, other].some(({ result }) => result?.stoppedBy === "timeout");
  // The input itself makes no calls to compare with.
  const callDifference =
    setting.sides[1].length > 0 ? differenceOf(one.calls, other.calls, setting.keepsOrder) : undefined;
  const agrees =
    !timedOut &&
    !(one.refusal ?? other.refusal) &&
    !callDifference &&
    (!setting.comparesCodes || (one.result?.exitCode ?? 0) === (other.result?.exitCode ?? 0)) &&
    one.stdout.equals(other.stdout) &&
    succeeded(one) === succeeded(other) &&
    differingPaths(one.tree, other.tree).length === 0;
  return { given, seen: [one, other], target, callDifference, timedOut, agrees };
}

/** No script gives this code by itself, so it shows whether one passes a code on. */
const RARE_CODE = 42;

/** Each call fails silently, and after its usual output. Without output, that is the same unless the codes count. */
function failuresFor({ keepsOrder, comparesCodes }: Setting, calls: readonly SeenCall[]): Target[] {
  const commands = new Map(calls.map(({ call, shape }) => [call, shape.command]));
  return targetsOf([...commands.keys()], keepsOrder ? undefined : (call) => unnumbered(commands.get(call))).flatMap(
    (target) => {
      const prints = calls[target.index]?.hasPrinted === true;
      return prints || comparesCodes ? [target, { ...target, prints, code: comparesCodes ? RARE_CODE : 1 }] : [target];
    },
  );
}

/** Where calls have no order, one is known by its words. */
const unnumbered = (command = ""): string => command.replace(/<temporary \d+>/g, "<temporary>");

/** The first trial of a case in which the sides differ, or else the one in which no call fails. */
export async function runTrial(setting: Setting, given: Case): Promise<Trial> {
  const usual = await compare(setting, given);
  const callsIn = ({ seen }: Trial): Call[] => seen[0].calls.map(({ call }) => call);
  for (const target of usual.agrees && setting.triesFailures ? failuresFor(setting, usual.seen[0].calls) : []) {
    let trial = await compare(setting, given, target);
    if (trial.agrees && wasRetried(trial.seen[0].failed[0], callsIn(trial), target, callsIn(usual)))
      trial = await compare(setting, given, { ...target, everyTry: true });
    if (!trial.agrees) return trial;
  }
  return usual;
}

async function observe(
  setting: Setting,
  side: Side,
  [input, files, args, env]: Case,
  target?: Target,
): Promise<Observation> {
  const { timeout, project, fakes, ignoresFile } = setting;
  const folder = files && new ScratchFolder();
  const anonymise = (bytes: Buffer): Buffer => folder?.anonymise(bytes) ?? bytes;
  try {
    folder?.fill(project ? withFiles(project, files ?? {}) : (files ?? {}), project?.packages);
    const none = { calls: [], failed: [] };
    if (side.length === 0) return { ...none, stdout: inputBytes(input), tree: folder?.read(ignoresFile, anonymise) };
    const variables = { ...env, ...folder?.variables };
    const pipeline = pipelineOf(side, args).timeout(timeout).cwd(folder?.path);
    // Without input there is no pipe, so that no call counts as a stage of one.
    const fed = fakes && inputBytes(input).length === 0 ? pipeline : pipeline.input(input);
    if (folder) return await observeInFolder(setting, side, fed, variables, folder, target);
    const result = await resultOf(false, fed);
    return { ...none, stdout: result.stdoutBytes, result };
  } finally {
    folder?.remove();
  }
}

async function observeInFolder(
  { fakes, keepsOrder, shadows, ignoresFile, ignoresVariable }: Setting,
  side: Side,
  pipeline: Pipeline,
  variables: Environment,
  folder: ScratchFolder,
  target: Target | undefined,
): Promise<Observation> {
  const names = new TemporaryNames(folder.path, folder.tmp);
  const wordsOf = ({ argv }: Call): string => unnumbered(commandText(argv.map((word) => names.neutral(word))));
  const guide = new Saboteur(target, keepsOrder ? undefined : wordsOf);
  const [answered, refusals]: [Answered[], string[]] = [[], []];
  const options: SandboxOptions = {
    fakes: [],
    ...(fakes && { ...fakes, guide }),
    runs: fakes ? "everyday tools" : "anything",
    ownPrograms: side
      .flatMap(everyPlan)
      .flatMap((plan) => (plan.kind === "command" ? displayWord(plan.words[0] ?? "") : [])),
    writable: () => [folder.path, folder.tmp, ...names.made],
    calls: [],
    deep: true,
    spies: [names.spy],
    shadows,
    onAnswer: (each) => void answered.push(each),
    onRefusal: (reason) => void refusals.push(reason),
    stopsLeftovers: true,
    // A job in the background may make its calls after its script has ended.
    graceForLeftovers: keepsOrder ? 0 : 1000,
  };
  const result = await inSandbox(options, (folders) => {
    names.fakesFolders = folders;
    return resultOf(true, unwarned(pipeline.env(variables).ownGroup()), refusals);
  });
  const refusal = refusals[0] ?? folder.refusal;
  const neutral = (bytes: Buffer): Buffer =>
    fakes && names.mayBeIn(bytes)
      ? folder.anonymise(Buffer.from(exactName(names.neutral(nameFromBytes(bytes)))))
      : folder.anonymise(bytes);
  const start = mergeVariables([...Object.entries(process.env), ...Object.entries(variables)]);
  const calls = answered.map((each) => toSeen(each, start, (text) => names.neutral(text), ignoresVariable));
  const [stdout, tree] = [neutral(result.stdoutBytes), new Map(folder.read(ignoresFile, neutral))];
  for (const path of fakes ? names.paths : []) {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (stats)
      tree.set(names.neutral(path), { kind: stats.isDirectory() ? "folder" : "file", content: Buffer.alloc(0) });
  }
  for (const path of names.made) removeFolder(path);
  return { stdout, result, tree, calls, failed: guide.failed, refusal: refusal && names.neutral(refusal) };
}

/** The law's own settings do nothing for a side that is a function, and that is no mistake of the user's. */
function unwarned(pipeline: Pipeline): Pipeline {
  const { plan } = descriptionOf(pipeline) as Description;
  return new Pipeline({ ...plan, settings: { ...plan.settings, explicit: NO_SETTINGS } }, undefined);
}

async function resultOf(hasFiles: boolean, pipeline: Pipeline, refusals: readonly string[] = []): Promise<Result> {
  try {
    return await pipeline;
  } catch (error) {
    // Two misspelt programs would fail alike. A file that is not among the generated ones is the case's own doing.
    const isMissing =
      error instanceof PipelineError && error.stage.status.kind === "unstarted" && !(hasFiles && error.exitCode === 1);
    if (!(error instanceof PipelineError) || (isMissing && refusals.length === 0)) throw error;
    return error.result;
  }
}
