import { AsyncLocalStorage } from "node:async_hooks";
import { basename } from "node:path";
import { checkFlag, checkFunction, checkInteger, checkOptions, refuse } from "../base/options.js";
import { isThenable } from "../base/promise.js";
import { isAsyncFunction, isRecord } from "../base/types.js";
import { commandText } from "../result/table.js";
import type { Invocation } from "../run/state/interceptor.js";
import { type FakeProgram, findInterceptorWith, type Interceptor, type Reply } from "../run/state/interceptor.js";

/** What a fake is called with. */
export interface FakeRequest {
  /** The arguments, without the program. Secrets have their real values. */
  readonly args: readonly string[];
  /** All of stdin, as text. */
  readonly stdin: string;
  /** All of stdin, exactly. */
  readonly stdinBytes: Buffer;
  /** The directory that the program would have run in. */
  readonly cwd: string;
  /** The whole environment that it would have had. */
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** What a fake answers. */
export interface FakeReply {
  /** Nothing by default. */
  readonly stdout?: string | Uint8Array;
  /** Nothing by default. */
  readonly stderr?: string | Uint8Array;
  /** The exit code; 0 by default. */
  readonly code?: number;
}

/** Stands in for a program. Returning nothing is a silent success. */
// biome-ignore lint/suspicious/noConfusingVoidType: a fake with no return statement has to fit
export type Fake = (request: FakeRequest) => FakeReply | void | Promise<FakeReply | void>;

/** One call of a faked program, with secrets masked. */
export interface Call {
  /** The program and its arguments. */
  readonly argv: readonly string[];
  /** The same as shell text. */
  readonly command: string;
  /** The directory that it would have run in. */
  readonly cwd: string;
  /** The whole environment that it would have had. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** What it was given on stdin. */
  readonly stdin: string;
}

/** What {@link withFakes} and {@link dryRun} give. */
export interface Recording<Value> {
  /** What the body returned. */
  readonly value: Value;
  /** The calls of faked programs, in the order that they started. */
  readonly calls: readonly Call[];
}

/** Options of {@link withFakes}. */
export interface FakeOptions {
  /** Refuse to start programs that have no fake. */
  readonly strict?: boolean | undefined;
}

/** Options of {@link dryRun}. */
export interface DryRunOptions {
  /** Picks the commands that really run, such as read-only queries. They are not in `calls`, and their `stdin` is not known yet. */
  allow?(call: Call): boolean;
}

/** @internal Steers the calls of a body. */
export interface Guide {
  /** Hears of a program that has no fake. */
  lacks(program: string): void;
  /** Whether a call is to fail, without its fake being asked. */
  fails(call: Call): boolean;
}

interface Sandbox extends Interceptor {
  readonly guide?: Guide | undefined;
  /** One for each dry run around it. A command runs only if all of them allow it. */
  readonly allows: readonly DryRunOptions["allow"][];
  find(program: string): Fake | undefined;
  /** The lists of this sandbox and of those around it. */
  readonly recordings: readonly Call[][];
}

const sandboxes = new AsyncLocalStorage<Sandbox>();

/**
 * Runs `body` with some programs replaced by functions. Fakes are found by the program's name or base name, mix
 * with real stages in one pipe, and are seen only by what `body` itself starts.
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
  fakes: Readonly<Record<string, Fake>>,
  body: () => Value,
  options: FakeOptions = {},
): Promise<Recording<Awaited<Value>>> {
  const byName = toFakes("withFakes()", fakes);
  const strict = checkFlag("withFakes() strict", checkOptions("withFakes()", options, ["strict"]).strict);
  return record(checkFunction("withFakes() body", body), { strict, allows: [] }, byName);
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
  if (allow !== undefined) checkFunction("dryRun() allow", allow);
  return record(checkFunction("dryRun()", body), { strict: false, allows: [allow] }, new Map());
}

/** @internal */
export function toFakes(where: string, fakes: Readonly<Record<string, Fake>>): Map<string, Fake> {
  if (!isRecord(fakes)) refuse(where, fakes, "an object with a function for each program");
  return new Map(Object.entries(fakes).map(([name, fake]) => [name, checkFunction(`${where} ${name}`, fake)]));
}

/** @internal */
export async function record<Value>(
  body: () => Value,
  own: Pick<Sandbox, "strict" | "allows" | "guide">,
  fakes: ReadonlyMap<string, Fake>,
): Promise<Recording<Awaited<Value>>> {
  const outer = sandboxes.getStore();
  const calls: Call[] = [];
  const allows = [...own.allows, ...(outer?.allows ?? [])];
  const sandbox: Sandbox = {
    strict: own.strict || (outer?.strict ?? false),
    allows,
    guide: own.guide ?? outer?.guide,
    refusesForks: Boolean(own.guide ?? outer?.guide),
    dry: allows.length > 0,
    sealed: allows.includes(undefined),
    recordings: [calls, ...(outer?.recordings ?? [])],
    find: (program) => fakes.get(program) ?? fakes.get(basename(program)) ?? outer?.find(program),
    hasAsyncFake: (program) => isAsyncFunction(sandbox.find(program)),
    fakeFor(program, describe) {
      const isAllowed = (): boolean => allows.every((allow) => allow?.(toCall(describe())) === true);
      const fake = sandbox.find(program) ?? (sandbox.dry && !sandbox.strict && !isAllowed() ? () => ({}) : undefined);
      if (!fake) sandbox.guide?.lacks(program);
      return fake && recorded(fake, sandbox);
    },
  };
  findInterceptorWith(() => sandboxes.getStore());
  // Awaited inside, because a body may return a pipeline, which runs only then.
  const value = await sandboxes.run(sandbox, async () => await body());
  return { value, calls };
}

function variablesOf({ env }: Invocation, show: (value: string) => string = String): Record<string, string> {
  return Object.fromEntries(
    Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [[name, show(value)]])),
  );
}

function toCall(invocation: Invocation): Call & { stdin: string } {
  const { cwd, mask } = invocation;
  const argv = invocation.argv.map(mask);
  return { argv, command: commandText(argv), cwd: mask(cwd), env: variablesOf(invocation, mask), stdin: "" };
}

function recorded(fake: Fake, { recordings, guide }: Sandbox): FakeProgram {
  return (invocation) => {
    const { argv, cwd, mask } = invocation;
    const call = toCall(invocation);
    for (const calls of recordings) calls.push(call);
    const fails = guide?.fails(call);
    return (stdinBytes) => {
      const stdin = stdinBytes.toString();
      call.stdin = mask(stdin);
      if (fails) return { stdout: "", stderr: `${argv[0]}: made to fail\n`, code: failingCode(invocation.accept) };
      const answer = fake({ args: argv.slice(1), stdin, stdinBytes, cwd, env: variablesOf(invocation) });
      return isThenable(answer) ? Promise.resolve(answer).then(toReply) : toReply(answer);
    };
  };
}

function failingCode(accepted: readonly number[], code = 1): number {
  return accepted.includes(code) ? failingCode(accepted, code + 1) : code;
}

function toReply(answer: Awaited<ReturnType<Fake>>): Reply {
  const where = "the fake's answer";
  const {
    stdout = "",
    stderr = "",
    code = 0,
  } = checkOptions<FakeReply>(where, answer ?? {}, ["stdout", "stderr", "code"]);
  return { stdout, stderr, code: checkInteger(`${where} code`, code, 0, 255) };
}
