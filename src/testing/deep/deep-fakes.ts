// Small programs, first in PATH, that ask the test's own functions.

import { accessSync, constants, mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join } from "node:path";
import { orElse } from "../../base/errors.js";
import { messageOf, show } from "../../base/show.js";
import { onProcessEnd } from "../../engine/owner/owner.js";
import { platform } from "../../engine/platform/current.js";
import type { FakeProgram, Invocation, Reply } from "../../run/state/interceptor.js";
import { which } from "../../scripting/which.js";
import type { FakeEntry } from "../fake.js";
import type { Question, StandIn } from "./channel.js";
import { openPosixChannel } from "./posix.js";
import { openWindowsChannel } from "./windows.js";

type FindFake = (invocation: Invocation, isUnordered: boolean) => FakeProgram | undefined;

function standInsFor(entries: readonly FakeEntry[], noStdin: readonly string[]): StandIn[] {
  // What is named by a path is not looked for in PATH.
  const names = new Set(
    entries.map(({ program }) => program).filter((name) => /^\S+$/.test(name) && basename(name) === name),
  );
  return [...names].map((name) => {
    const subcommands = entries.filter(({ program }) => program === name).map(({ subcommand }) => subcommand);
    const real = subcommands.every(({ length }) => length > 0) ? which(name) : undefined;
    return { name, subcommands, real, readsStdin: !noStdin.includes(name) };
  });
}

export class DeepFakes {
  /** Only its owner can enter it. It is removed even if the script is ended first. */
  readonly #root = realpathSync(mkdtempSync(join(tmpdir(), "pipewright-fakes-")));
  readonly #unhook = onProcessEnd(() => this.#remove(), "last");
  readonly folder = join(this.#root, "bin");
  #closeChannel: (() => Promise<void>) | undefined;
  #thrown: { readonly error: unknown } | undefined;

  static async open(
    entries: readonly FakeEntry[],
    noStdin: readonly string[],
    find: FindFake,
    mask: Invocation["mask"],
  ): Promise<DeepFakes> {
    const deep = new DeepFakes();
    try {
      mkdirSync(deep.folder);
      const standIns = standInsFor(entries, noStdin);
      const open = platform.hasCommandLines ? openWindowsChannel : openPosixChannel;
      deep.#closeChannel = await open(deep.#root, standIns, (question) => deep.#answer(question, find, mask));
      // The real programs would run in their place.
      const isPassedOver = ({ name }: StandIn): boolean =>
        orElse(true, () => accessSync(join(deep.folder, name), constants.X_OK) ?? false);
      if (deep.folder.includes(delimiter) || standIns.some(isPassedOver))
        throw new Error(`Deep fakes cannot run from ${show(tmpdir())}. Set TMPDIR to a folder that allows programs.`);
      return deep;
    } catch (error) {
      await deep.close();
      throw error;
    }
  }

  async #answer(
    { argv, cwd, env, stdin, isPiped }: Question,
    find: FindFake,
    mask: Invocation["mask"],
  ): Promise<Reply> {
    const ownPath = (value: string): string =>
      value
        .split(delimiter)
        .filter((each) => each !== this.folder)
        .join(delimiter);
    const variables = Object.entries(env).map(([name, value]) => [
      name,
      platform.variableKey(name) === "PATH" ? ownPath(value) : value,
    ]);
    const invocation = { argv, cwd, env: Object.fromEntries(variables), accept: [0], mask };
    try {
      return await (find(invocation, isPiped && stdin.length === 0) as FakeProgram)(invocation)(stdin);
    } catch (error) {
      this.#thrown ??= { error };
      return { stdout: "", stderr: `${argv[0]}: its fake threw: ${messageOf(error)}\n`, code: 1 };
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
