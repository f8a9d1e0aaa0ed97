// What stands between a body and the system, and records the body's calls.

import { AsyncLocalStorage } from "node:async_hooks";
import { fstatSync } from "node:fs";
import { delimiter, isAbsolute } from "node:path";
import type { CallSite } from "../base/call-site.js";
import { pointAt } from "../base/call-site.js";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";
import { mask } from "../base/masker.js";
import { messageOf, show } from "../base/show.js";
import { isAsyncFunction, isError, isGeneratorObject } from "../base/types.js";
import { watchExitListeners } from "../engine/owner/exit.js";
import { hasBuiltin } from "../plan/builtin-names.js";
import { commandText } from "../result/table.js";
import { toolName } from "../run/check/confinement.js";
import { binFolders, variableOf } from "../run/check/environment.js";
import { DEFAULT_PATH } from "../run/check/lookup.js";
import type {
  Attempt,
  Containment,
  Decision,
  FakeProgram,
  Interceptor,
  Invocation,
  Reply,
} from "../run/state/interceptor.js";
import { FAKED_BUILTINS, findInterceptorWith, OPEN_INPUTS } from "../run/state/interceptor.js";
import { askFake, toCall, withReply } from "./calls.js";
import { DeepFakes } from "./deep/deep-fakes.js";
import { Refuser } from "./deep/refuser.js";
import { LazyShadows } from "./deep/shadows.js";
import { mayLaunch, runsScripts } from "./everyday-tools.js";
import type { Call, Fake, FakeEntry } from "./fake.js";
import { covers, entriesFor } from "./fake.js";
import type { Rules } from "./permission.js";
import { alwaysRuns, permissionFor, refusalOf } from "./permission.js";

/** How a call is made to fail. */
export interface Failure {
  /** It first prints what its fake gives. Otherwise that is not asked. */
  readonly prints: boolean;
  /** Or the next one that is not accepted. */
  readonly code: number;
}

/** Steers the calls of a body. */
export interface Guide {
  failureOf(call: Call): Failure | undefined;
}

/** How a call has been answered. */
export interface Answered {
  readonly call: Call;
  /** It is a stage of a pipe that got no input from the one before, so it may have come earlier or later by chance. */
  readonly isUnordered: boolean;
  /** The same, with its secrets. Two calls with different ones must not pass for the same. */
  readonly exact: Call;
  hasPrinted: boolean;
}

export interface SandboxOptions extends Rules {
  readonly calls: Call[];
  readonly deep?: boolean;
  /** The programs whose deep fakes leave stdin unread. */
  readonly noStdin?: readonly string[];
  /** Fakes that only listen in. Their calls are neither recorded nor made to fail. */
  readonly spies?: readonly FakeEntry[];
  readonly progress?: boolean | undefined;
  readonly stopsLeftovers?: boolean;
  readonly graceForLeftovers?: number;
  readonly guide?: Guide;
  readonly containment?: Containment;
  /** For deep sandboxes that have the same rules. */
  readonly shadows?: LazyShadows;
  readonly onAnswer?: (answered: Answered) => void;
  /** Hears of what is refused. Without it, the first refusal is thrown at the end, and names `site`. */
  readonly onRefusal?: (reason: string) => void;
  readonly site?: CallSite;
}

const sandboxes = new AsyncLocalStorage<Sandbox | null>();

const open: Sandbox[] = [];

/** Bun loses the context in a module that a body imports. There, code with none counts as the latest body's. */
function currentSandbox(): Sandbox | undefined {
  const own = sandboxes.getStore();
  return own === undefined && process.versions.bun ? open.at(-1) : (own ?? undefined);
}

/** Calls `body` with no fakes around it. */
export const outsideSandboxes = <Value>(body: () => Value): Value => sandboxes.run(null, body);

const AS_IT_IS: Decision = { firstInPath: [] };

class Sandbox implements Interceptor {
  readonly dry: boolean;
  readonly sealed: boolean;
  readonly isQuiet: boolean;
  readonly skipsDelays: boolean;
  readonly containment: Containment | undefined;
  readonly stopsLeftovers: boolean;
  readonly graceForLeftovers: number;
  /** The first that was not heard of. */
  refusal: string | undefined;
  /** The first assertion that has failed in a fake. */
  failedAssertion: Error | undefined;
  /** The options of this sandbox, and then of those around it. */
  readonly #levels: readonly [SandboxOptions, ...SandboxOptions[]];
  readonly #outer: Sandbox | undefined;
  readonly #guide: Guide | undefined;
  readonly #shadows: LazyShadows;
  /** Its own, or those of a sandbox around it. */
  #deep: DeepFakes | undefined;
  #refuser: Refuser | undefined;
  #isClosed = false;

  constructor(own: SandboxOptions, outer: Sandbox | undefined) {
    this.#levels = [own, ...(outer ? outer.#levels : [])];
    const levels = this.#levels;
    this.#outer = outer;
    this.#guide = levels.find(({ guide }) => guide)?.guide;
    this.dry = levels.some(({ isDry }) => isDry);
    this.sealed = levels.some(({ isDry, allow }) => isDry && !allow);
    this.skipsDelays = this.#guide !== undefined;
    // A dry run is a part of a real script, whose user wants to see the steps.
    this.isQuiet = !(levels.find(({ progress }) => progress !== undefined)?.progress ?? this.dry);
    this.containment = own.containment ?? outer?.containment;
    this.stopsLeftovers = own.stopsLeftovers ?? false;
    this.graceForLeftovers = own.graceForLeftovers ?? 0;
    this.#shadows = own.shadows ?? new LazyShadows();
    this.#deep = outer ? outer.#deep : undefined;
  }

  get isDeep(): boolean {
    return this.#deep !== undefined;
  }

  /** Where real programs find the stand-ins. */
  get folders(): string[] {
    return this.#deep ? [this.#deep.folder, this.#deep.shadows.folder] : [];
  }

  enter<Value>(body: () => Value): Value {
    return sandboxes.run(this, body);
  }

  #entriesFor(program: string): FakeEntry[] {
    // A path escapes a deep fake at any depth, so that a script can be started with the real Node.
    return this.#levels.flatMap(({ fakes, deep }) => entriesFor(fakes, program, !deep));
  }

  whyAsync(program: string): "fake" | "deep" | undefined {
    const entries = this.#entriesFor(program);
    if (entries.some(({ fake }) => isAsyncFunction(fake))) return "fake";
    const mayBeReal = entries.every(({ subcommand }) => subcommand.length > 0);
    return this.#deep && mayBeReal && mayLaunch(program) ? "deep" : undefined;
  }

  decide(attempt: Attempt, describe: () => Invocation): Decision {
    const { program } = attempt;
    const [{ deep, ownPrograms }] = this.#levels;
    // The interpreter of the script under test is not what a deep fake of that name is for.
    const isOwnInterpreter = runsScripts(program) && (ownPrograms?.includes(program) || (deep && isAbsolute(program)));
    const levels = isOwnInterpreter ? this.#levels.map((each) => ({ ...each, fakes: [] })) : this.#levels;
    const decision = this.#decide(levels, attempt, describe, { isDirect: true, isUnordered: false });
    if (typeof decision !== "boolean") return decision;
    const isGuarded = this.#deep ? true : !decision && (attempt.kind === "forked" || mayLaunch(program));
    if (!isGuarded || attempt.kind === "remote") return AS_IT_IS;
    if (!this.#isClosed) return this.#guard(describe());
    return {
      refusal: `${show(program)} was not run, because the body that has the fakes has ended. Await it in there`,
    };
  }

  /** For a program that really runs, this gives whether it was allowed by name. */
  #decide(
    levels: readonly SandboxOptions[],
    attempt: Attempt,
    describe: () => Invocation,
    { isDirect, isUnordered }: Record<"isDirect" | "isUnordered", boolean>,
  ): Decision | boolean {
    const { program } = attempt;
    const found = levels
      .flatMap(({ fakes, deep }) => entriesFor(fakes, program, !deep))
      .find((entry) => covers(entry, () => describe().argv.slice(1)));
    if (found) return this.#recorded(found.fake, isUnordered);
    const permission = permissionFor(levels, attempt, isDirect, lazy(describe));
    if (permission.kind === "skip") return this.#recorded(() => ({}), isUnordered);
    if (permission.kind === "refuse") return { refusal: this.#refused(permission.reason) };
    const spy = levels.flatMap(({ spies = [] }) => entriesFor(spies, program))[0];
    return spy ? (invocation) => (stdin) => askFake(spy.fake, invocation, stdin) : permission.isChosen;
  }

  #refused(reason: string): string {
    const { onRefusal } = this.#levels[0];
    if (onRefusal) onRefusal(reason);
    else this.refusal ??= reason;
    if (this.#outer) this.#outer.#refused(reason);
    return reason;
  }

  /** Keeps a real program from reaching through PATH what may not run. */
  #guard({ argv, env, cwd }: Invocation): Decision {
    const shadows = this.#deep?.shadows ?? this.#shadows.get();
    // A script of Node may use `.localBin()`.
    const local = /^(?:node|tsx|bun|deno)$/.test(toolName(argv[0] ?? "")) ? binFolders(cwd) : [];
    shadows.cover([variableOf(env, "PATH") ?? DEFAULT_PATH, ...local].join(delimiter), cwd, (name) =>
      alwaysRuns(this.#levels, name),
    );
    if (this.#deep) {
      const stdin = orElse(undefined, () => fstatSync(0, { bigint: true }));
      const faked = this.#levels.flatMap(({ fakes }) => fakes.map(({ program }) => program)).filter(hasBuiltin);
      const variables = { [OPEN_INPUTS]: stdin?.isFIFO() ? String(stdin.ino) : "", [FAKED_BUILTINS]: faked.join(" ") };
      return { firstInPath: this.folders, variables };
    }
    this.#refuser ??= new Refuser(shadows);
    return { firstInPath: [this.#refuser.folder, shadows.folder] };
  }

  #recorded(fake: Fake, isUnordered: boolean): FakeProgram {
    return (invocation) => {
      const call = toCall(invocation);
      for (const { calls } of this.#levels) calls.push(call);
      const failure = this.#guide?.failureOf(call);
      return (stdin) => {
        call.stdin = invocation.mask(stdin.toString());
        const exact = Object.assign(toCall({ ...invocation, mask: String }), { stdin: stdin.toString() });
        const answered = { call, exact, isUnordered, hasPrinted: false };
        for (const { onAnswer } of this.#levels) onAnswer?.(answered);
        const silent: Reply = { stdout: "", stderr: `${invocation.argv[0]}: made to fail\n`, code: 0 };
        const asked = failure?.prints === false ? silent : this.#ask(fake, invocation, stdin);
        return withReply(asked, (reply) => {
          call.code = failure ? failingCode(invocation.accept, failure.code) : reply.code;
          answered.hasPrinted = reply.stdout.length + reply.stderr.length > 0;
          return { ...reply, code: call.code };
        });
      };
    };
  }

  #ask(fake: Fake, invocation: Invocation, stdin: Buffer): Reply | Promise<Reply> {
    const note = (error: unknown): never => {
      if (isAssertionError(error)) this.failedAssertion ??= error;
      throw error;
    };
    try {
      // What a fake itself runs is the real program.
      const reply = outsideSandboxes(() => askFake(fake, invocation, stdin));
      return reply instanceof Promise ? reply.catch(note) : reply;
    } catch (error) {
      return note(error);
    }
  }

  /** Puts the deep fakes of this sandbox, and of those around it, where programs find them. */
  async deepen(): Promise<void> {
    const levels = this.#levels.filter(({ deep }) => deep);
    const decide = (invocation: Invocation, isUnordered: boolean): Decision => {
      const attempt: Attempt = { program: invocation.argv[0] as string, kind: "local" };
      const decision = this.#decide(this.#levels, attempt, () => invocation, { isDirect: false, isUnordered });
      return typeof decision === "boolean" ? AS_IT_IS : decision;
    };
    this.#deep = await outsideSandboxes(() =>
      DeepFakes.open(
        levels.flatMap(({ fakes, spies = [] }) => [...fakes, ...spies]),
        levels.flatMap(({ noStdin = [], spies = [] }) => [...noStdin, ...spies.map(({ program }) => program)]),
        this.#shadows.get(),
        decide,
      ),
    );
  }

  async close(): Promise<void> {
    const [own] = this.#levels;
    this.#isClosed = true;
    try {
      const argv = this.#refuser?.refused?.map(mask);
      if (argv) this.#refused(this.#refusalAtDepth(argv));
      if (own.deep && this.#deep !== (this.#outer ? this.#outer.#deep : undefined)) await this.#deep?.close();
    } finally {
      if (!own.shadows) this.#shadows.remove();
    }
  }

  #refusalAtDepth(argv: readonly string[]): string {
    const isFaked = this.#entriesFor(argv[0] as string).some((entry) => covers(entry, () => argv.slice(1)));
    const hint = "A real program started it, and only { deep: true } lets fakes and a function in allow answer there";
    return isFaked ? `\`${commandText(argv, 200)}\` was not run. ${hint}` : `${refusalOf(this.#levels, argv)}. ${hint}`;
  }
}

/** Those of Node, Vitest and Chai have that name, and Jest's that property. */
const isAssertionError = (error: unknown): error is Error =>
  isError(error) && (error.name === "AssertionError" || "matcherResult" in error);

function failingCode(accepted: readonly number[], code: number): number {
  return accepted.includes(code) ? failingCode(accepted, code + 1) : code;
}

/**
 * Runs `body` in a new sandbox, and gives it the folders of the stand-ins. What a deep fake has thrown, a failed
 * assertion in any fake, or a refusal, is thrown in place of the body's outcome, since the script may well have gone on after it.
 */
export async function inSandbox<Value>(
  options: SandboxOptions,
  body: (folders: readonly string[]) => Value,
): Promise<Awaited<Value>> {
  const sandbox = new Sandbox(options, currentSandbox());
  findInterceptorWith(currentSandbox);
  open.push(sandbox);
  // An exit handler that the body adds must not run the real programs once the body is over.
  const keepListeners = watchExitListeners(
    () => currentSandbox() === sandbox,
    (call) => sandbox.enter(call),
  );
  const run = async (): Promise<Awaited<Value>> => {
    if (options.deep) await sandbox.deepen();
    // Awaited inside, because a body may return a pipeline, which runs only then.
    return await sandbox.enter(async () => await body(sandbox.folders));
  };
  const [outcome] = await Promise.allSettled([run()]);
  open.splice(open.indexOf(sandbox), 1);
  keepListeners();
  await sandbox.close();
  const { refusal, failedAssertion } = sandbox;
  if (failedAssertion) throw failedAssertion;
  const hasFailed = outcome.status === "rejected";
  if (refusal && !(hasFailed && messageOf(outcome.reason).includes(refusal)))
    throw pointAt(new Error(`${refusal}.`, hasFailed ? { cause: outcome.reason } : {}), options.site ?? {});
  if (hasFailed) throw outcome.reason;
  if (isGeneratorObject(outcome.value)) keepInside(sandbox, outcome.value);
  return outcome.value;
}

/** A generator's code runs in the context of whoever reads it, where the programs would be the real ones. */
function keepInside(sandbox: Sandbox, generator: Generator): void {
  for (const name of ["next", "return", "throw"] as const) {
    const method = generator[name].bind(generator);
    generator[name] = (value?: unknown) => sandbox.enter(() => method(value));
  }
}
