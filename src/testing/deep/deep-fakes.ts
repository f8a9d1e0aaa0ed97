// Small programs, first in PATH, that ask the test's own functions.

import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join } from "node:path";
import { mask } from "../../base/masker.js";
import { messageOf } from "../../base/show.js";
import { formatSize } from "../../base/units.js";
import { onProcessEnd } from "../../engine/owner/owner.js";
import { platform } from "../../engine/platform/current.js";
import { mergeVariables } from "../../engine/platform/variables.js";
import { variableOf } from "../../run/check/environment.js";
import { candidates } from "../../run/check/lookup.js";
import type { Decision, Invocation } from "../../run/state/interceptor.js";
import { FAKED_BUILTINS, OPEN_INPUTS } from "../../run/state/interceptor.js";
import type { FakeEntry } from "../fake.js";
import { entriesFor } from "../fake.js";
import type { Answer, Question, StandIn } from "./channel.js";
import { checkRunsPrograms, MOST_INPUT } from "./channel.js";
import { openPosixChannel } from "./posix.js";
import type { Shadows } from "./shadows.js";
import { openWindowsChannel } from "./windows.js";

type Decide = (invocation: Invocation, isUnordered: boolean) => Decision;

function standInsFor(entries: readonly FakeEntry[], noStdin: readonly string[]): StandIn[] {
  // What is named by a path is not looked for in PATH.
  const names = new Set(
    entries.map(({ program }) => program).filter((name) => /^\S+$/.test(name) && basename(name) === name),
  );
  return [...names].map((name) => ({
    name,
    readsFor: noStdin.includes(name) ? [] : entriesFor(entries, name).map(({ subcommand }) => subcommand),
  }));
}

export class DeepFakes {
  /** Only its owner can enter it. It is removed even if the script is ended first. */
  readonly #root = realpathSync(mkdtempSync(join(tmpdir(), "pipewright-fakes-")));
  readonly #unhook = onProcessEnd(() => this.#remove(), "last");
  readonly folder = join(this.#root, "bin");
  readonly shadows: Shadows;
  #closeChannel: (() => Promise<void>) | undefined;
  #thrown: { readonly error: unknown } | undefined;

  private constructor(shadows: Shadows) {
    this.shadows = shadows;
  }

  static async open(
    entries: readonly FakeEntry[],
    noStdin: readonly string[],
    shadows: Shadows,
    decide: Decide,
  ): Promise<DeepFakes> {
    const deep = new DeepFakes(shadows);
    try {
      mkdirSync(deep.folder);
      const standIns = standInsFor(entries, noStdin);
      const open = platform.hasCommandLines ? openWindowsChannel : openPosixChannel;
      deep.#closeChannel = await open(deep.#root, standIns, shadows.handler, (question) =>
        deep.#answer(question, decide),
      );
      for (const { name } of standIns) checkRunsPrograms(join(deep.folder, name));
      return deep;
    } catch (error) {
      await deep.close();
      throw error;
    }
  }

  async #answer({ argv, cwd, env: given, stdin, isPiped }: Question, decide: Decide): Promise<Answer> {
    const [name = ""] = argv;
    const searchPath = (variableOf(given, "PATH") ?? "")
      .split(delimiter)
      .filter((each) => each !== this.folder && each !== this.shadows.folder)
      .join(delimiter);
    const env = mergeVariables([
      ...Object.entries(given),
      ["PATH", searchPath],
      [OPEN_INPUTS, undefined],
      [FAKED_BUILTINS, undefined],
    ]);
    const invocation = { argv, cwd, env, accept: [0], mask };
    const failure = (problem: string, code: number): Answer => ({ stdout: "", stderr: `${problem}\n`, code });
    try {
      if (!stdin) throw new Error(`a fake reads all its input, and that of ${name} got over ${formatSize(MOST_INPUT)}`);
      const decision = decide(invocation, isPiped && stdin.length === 0);
      if (typeof decision === "function") return await decision(invocation)(stdin);
      if ("refusal" in decision) return failure(`${decision.refusal}.`, 126);
      const real = [...candidates(name, { searchPath, directory: cwd, env })].find(({ file, stats }) =>
        platform.isExecutable(file, stats),
      );
      return real ? { real: real.file } : failure(`${name}: not found`, 127);
    } catch (error) {
      this.#thrown ??= { error };
      return failure(`${name}: its fake threw: ${messageOf(error)}`, 1);
    }
  }

  #remove(): void {
    this.#unhook();
    rmSync(this.#root, { recursive: true, force: true, maxRetries: 3 });
  }

  /** Throws the first error that a fake has thrown, since the script may well have gone on after it. */
  async close(): Promise<void> {
    try {
      await this.#closeChannel?.();
    } finally {
      this.#remove();
    }
    if (this.#thrown) throw this.#thrown.error;
  }
}
