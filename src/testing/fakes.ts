import { deepCallSite } from "../base/call-site.js";
import { checkFlag, checkFunction, checkOptions, refuse } from "../base/options.js";
import { currentInterceptor } from "../run/state/interceptor.js";
import { asSandboxBody, runContained } from "./containment.js";
import type { Allow, Call, FakeEntry, Fakes } from "./fake.js";
import { toEntries } from "./fake.js";
import { toAllowance } from "./permission.js";
import type { SandboxOptions } from "./sandbox.js";
import { inSandbox } from "./sandbox.js";

/** What {@link withFakes} and {@link dryRun} give. */
export interface Recording<Value> {
  /** What the body returned. */
  readonly value: Value;
  /** The calls of faked programs, in the order that they started. */
  readonly calls: readonly Call[];
}

/** The options that {@link withFakes} and `eachFailure` share. */
export interface DepthOptions {
  /**
   * Also answer what real programs start by these names, such as a bash script, make or an npm script.
   *
   * Node leaves a child's stdin open, so one that may be Node's counts as empty after half a second of silence, or two
   * seconds on Windows. Off Linux, the variables have passed through `sh`, which sets a few of its own, such as `PWD`.
   */
  readonly deep?: boolean | undefined;
  /** The programs whose deep fakes leave stdin unread, as one inside a `while read` loop has to. */
  readonly noStdin?: readonly string[] | undefined;
  /** Show the lines of steps and jobs. By default they are shown only under `PIPEWRIGHT_VERBOSE`. */
  readonly progress?: boolean | undefined;
  /** What may really run, beside the shells, `node` and the everyday tools for local text and files. */
  readonly allow?: Allow | undefined;
}

/** Options of {@link withFakes}. */
export interface FakeOptions extends DepthOptions {
  /** Refuse the shells, `node` and the everyday tools too, unless `allow` picks them. */
  readonly strict?: boolean | undefined;
  /** An array to add the calls to, so that it can be read after the body has thrown. */
  readonly calls?: Call[] | undefined;
}

/** Options of {@link dryRun}. */
export interface DryRunOptions {
  /**
   * Picks the commands that really run, such as read-only queries. They are not in `calls`, and their `stdin` is not known yet.
   *
   * They can read files that are redirected to them, but output to a file is still dropped.
   */
  readonly allow?: Allow | undefined;
}

/** @internal */
export function toNoStdin(
  where: string,
  names: readonly string[] = [],
  entries: readonly FakeEntry[],
): readonly string[] {
  if (!Array.isArray(names)) refuse(`${where} noStdin`, names, "an array of the names of programs");
  const programs = entries.map(({ program }) => program);
  const stranger = names.find((name) => !programs.includes(name));
  return stranger === undefined ? names : refuse(`${where} noStdin`, stranger, "the name of a program that has a fake");
}

/** @internal */
export function toDepth(
  where: string,
  fakes: Fakes,
  { deep, noStdin, progress, allow }: DepthOptions,
): Omit<SandboxOptions, "calls" | "runs"> {
  const entries = toEntries(where, fakes);
  return {
    fakes: entries,
    allow: toAllowance(where, allow),
    deep: checkFlag(`${where} deep`, deep),
    noStdin: toNoStdin(where, noStdin, entries),
    progress: progress === undefined ? undefined : checkFlag(`${where} progress`, progress),
  };
}

/**
 * Runs `body` with some programs replaced by functions. Fakes are found by the program's name or base name, mix
 * with real stages in one pipe, and are seen only by what `body` itself starts.
 *
 * A program without a fake is refused, and that is thrown even if the body goes on. Shells, `node`, the everyday tools
 * for local text and files, and what `allow` picks really run.
 *
 * @example
 * ```ts
 * import { cmd } from "pipewright";
 * import { withFakes } from "pipewright/testing";
 *
 * const git = () => ({ stdout: "v2\nv1\n" });
 * const { value, calls } = await withFakes({ git }, () => cmd("git", "tag").pipe("sort").text());
 * console.log(value, calls[0]?.argv);
 * ```
 */
export async function withFakes<Value>(
  fakes: Fakes,
  body: () => Value,
  options: FakeOptions = {},
): Promise<Recording<Awaited<Value>>> {
  const given = checkOptions("withFakes()", options, ["strict", "deep", "noStdin", "progress", "allow", "calls"]);
  const { calls = [] } = given;
  if (!Array.isArray(calls)) refuse("withFakes() calls", calls, "an array to fill");
  const runs = checkFlag("withFakes() strict", given.strict) ? "forked functions" : "everyday tools";
  const own = { ...toDepth("withFakes()", fakes, given), runs, calls } as const;
  return { value: await withScriptsEnded("withFakes()", own, checkFunction("withFakes() body", body)), calls };
}

/**
 * Runs `body` without starting a process, opening a file or calling a function stage. Every command succeeds
 * with no output, unless a {@link withFakes} around or inside answers for it; `calls` lists what would have run.
 * Commands that `allow` picks do run, so that the script can ask its questions.
 */
export async function dryRun<Value>(
  body: () => Value,
  options: DryRunOptions = {},
): Promise<Recording<Awaited<Value>>> {
  const { allow } = checkOptions("dryRun()", options, ["allow"]);
  const calls: Call[] = [];
  const own = { fakes: [], calls, runs: "nothing", isDry: true, allow: toAllowance("dryRun()", allow) } as const;
  return {
    value: await withScriptsEnded("dryRun()", own, checkFunction("dryRun()", body)),
    calls,
  };
}

function withScriptsEnded<Value>(name: string, options: SandboxOptions, body: () => Value): Promise<Awaited<Value>> {
  const site = deepCallSite();
  if (currentInterceptor()?.containment)
    return inSandbox({ ...options, site }, () => asSandboxBody(name, body, site, body));
  const containment = { endings: [], holdsAll: false };
  return inSandbox({ ...options, containment, site }, () =>
    asSandboxBody(name, body, site, () => runContained(body, containment)),
  );
}
