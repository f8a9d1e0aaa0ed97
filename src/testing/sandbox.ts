// What stands between a body and the system, and records the body's calls.

import { AsyncLocalStorage } from "node:async_hooks";
import type { Masker } from "../base/masker.js";
import { isThenable } from "../base/promise.js";
import { isAsyncFunction } from "../base/types.js";
import { commandText } from "../result/table.js";
import type { Containment, FakeProgram, Interceptor, Invocation } from "../run/state/interceptor.js";
import { findInterceptorWith } from "../run/state/interceptor.js";
import { DeepFakes } from "./deep/deep-fakes.js";
import type { Call, Fake, FakeEntry } from "./fake.js";
import { covers, entriesFor, toReply } from "./fake.js";

/** Steers the calls of a body. */
export interface Guide {
  /** Hears of a program that has no fake. */
  lacks?(program: string): void;
  /** Whether a call is to fail, without its fake being asked. */
  fails(call: Call): boolean;
}

/** How a call has been answered. */
export interface Answered {
  readonly call: Call;
  /** It is a stage of a pipe that got no input from the one before, so it may have come earlier or later by chance. */
  readonly isUnordered: boolean;
}

export interface SandboxOptions {
  readonly fakes: readonly FakeEntry[];
  readonly calls: Call[];
  readonly strict?: boolean;
  /** Set for a dry run. */
  readonly dry?: { readonly allow: ((call: Call) => boolean) | undefined };
  readonly deep?: boolean;
  /** The programs whose deep fakes leave stdin unread. */
  readonly noStdin?: readonly string[];
  /** Fakes that only listen in. Their calls are neither recorded nor made to fail. */
  readonly spies?: readonly FakeEntry[];
  readonly progress?: boolean | undefined;
  readonly stopsLeftovers?: boolean;
  readonly guide?: Guide;
  readonly containment?: Containment;
  readonly onAnswer?: (answered: Answered) => void;
}

const sandboxes = new AsyncLocalStorage<Sandbox | undefined>();

/** Calls `body` with no fakes around it. */
export const outsideSandboxes = <Value>(body: () => Value): Value => sandboxes.run(undefined, body);

class Sandbox implements Interceptor {
  readonly strict: boolean;
  readonly dry: boolean;
  readonly sealed: boolean;
  readonly refusesForks: boolean;
  readonly isQuiet: boolean;
  readonly skipsDelays: boolean;
  readonly containment: Containment | undefined;
  readonly stopsLeftovers: boolean;
  readonly maskers: Set<Masker>;
  fakesFolder: string | undefined;
  /** The options of this sandbox, and then of those around it. */
  readonly #levels: readonly SandboxOptions[];
  readonly #guide: Guide | undefined;

  constructor(own: SandboxOptions, outer: Sandbox | undefined) {
    const levels = [own, ...(outer ? outer.#levels : [])];
    this.#levels = levels;
    this.#guide = levels.find(({ guide }) => guide)?.guide;
    this.strict = levels.some(({ strict }) => strict);
    this.dry = levels.some(({ dry }) => dry);
    this.sealed = levels.some(({ dry }) => dry && !dry.allow);
    this.skipsDelays = this.#guide !== undefined;
    this.refusesForks = this.skipsDelays && this.strict;
    // A dry run is a part of a real script, whose user wants to see the steps.
    this.isQuiet = !(levels.find(({ progress }) => progress !== undefined)?.progress ?? this.dry);
    this.containment = own.containment ?? outer?.containment;
    this.stopsLeftovers = own.stopsLeftovers ?? false;
    this.maskers = outer?.maskers ?? new Set();
    this.fakesFolder = outer?.fakesFolder;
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
    return this.fakesFolder && entries.every(({ subcommand }) => subcommand.length > 0) ? "deep" : undefined;
  }

  fakeFor(program: string, describe: () => Invocation, isUnordered = false): FakeProgram | undefined {
    const args = (): readonly string[] => describe().argv.slice(1);
    const found = this.#entriesFor(program).find((entry) => covers(entry, args))?.fake;
    // A command runs only if all dry runs around it allow it.
    const isAllowed = (): boolean => this.#levels.every(({ dry }) => !dry || dry.allow?.(toCall(describe())) === true);
    const fake = found ?? (this.dry && !this.strict && !isAllowed() ? () => ({}) : undefined);
    if (fake) return this.#recorded(fake, isUnordered);
    const spy = this.#levels.flatMap(({ spies = [] }) => entriesFor(spies, program))[0];
    if (spy) return (invocation) => (stdin) => answer(spy.fake, invocation, stdin);
    if (this.strict) this.#guide?.lacks?.(program);
    return undefined;
  }

  #recorded(fake: Fake, isUnordered: boolean): FakeProgram {
    return (invocation) => {
      const call = toCall(invocation);
      for (const { calls } of this.#levels) calls.push(call);
      const fails = this.#guide?.fails(call);
      return (stdin) => {
        call.stdin = invocation.mask(stdin.toString());
        for (const { onAnswer } of this.#levels) onAnswer?.({ call, isUnordered });
        return fails
          ? { stdout: "", stderr: `${invocation.argv[0]}: made to fail\n`, code: failingCode(invocation.accept) }
          : answer(fake, invocation, stdin);
      };
    };
  }

  /** Puts the deep fakes of this sandbox, and of those around it, where programs find them. */
  async deepen(): Promise<DeepFakes> {
    const levels = this.#levels.filter(({ deep }) => deep);
    const deep = await outsideSandboxes(() =>
      DeepFakes.open(
        levels.flatMap(({ fakes, spies = [] }) => [...fakes, ...spies]),
        levels.flatMap(({ noStdin = [], spies = [] }) => [...noStdin, ...spies.map(({ program }) => program)]),
        (invocation, isUnordered) => this.fakeFor(invocation.argv[0] as string, () => invocation, isUnordered),
        (text) => [...this.maskers].reduce((rest, { mask }) => mask(rest), text),
      ),
    );
    this.fakesFolder = deep.folder;
    return deep;
  }
}

function variablesOf({ env }: Invocation, show: (value: string) => string = String): Record<string, string> {
  return Object.fromEntries(
    Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [[name, show(value)]])),
  );
}

function toCall(invocation: Invocation): Call & { stdin: string } {
  const { cwd, mask } = invocation;
  const argv = invocation.argv.map(mask);
  const call = { argv, command: commandText(argv), cwd: mask(cwd), env: variablesOf(invocation, mask), stdin: "" };
  return Object.defineProperty(call, "env", { enumerable: false });
}

function answer(fake: Fake, invocation: Invocation, stdinBytes: Buffer): ReturnType<ReturnType<FakeProgram>> {
  const { argv, cwd } = invocation;
  const given = fake({
    args: argv.slice(1),
    stdin: stdinBytes.toString(),
    stdinBytes,
    cwd,
    env: variablesOf(invocation),
  });
  return isThenable(given) ? Promise.resolve(given).then(toReply) : toReply(given);
}

function failingCode(accepted: readonly number[], code = 1): number {
  return accepted.includes(code) ? failingCode(accepted, code + 1) : code;
}

/** Runs `body` in a new sandbox. What a deep fake has thrown is thrown in place of the body's outcome. */
export async function inSandbox<Value>(options: SandboxOptions, body: () => Value): Promise<Awaited<Value>> {
  const sandbox = new Sandbox(options, sandboxes.getStore());
  findInterceptorWith(() => sandboxes.getStore());
  const deep = options.deep ? await sandbox.deepen() : undefined;
  try {
    // Awaited inside, because a body may return a pipeline, which runs only then.
    return await sandbox.enter(async () => await body());
  } finally {
    await deep?.close();
  }
}
