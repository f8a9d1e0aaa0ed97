import { callSite, pointAt } from "../base/call-site.js";
import { checkFunction, checkInteger, checkOptions } from "../base/options.js";
import { messageOf, shorten, show } from "../base/show.js";
import type { Call, Fake, Guide } from "./fakes.js";
import { record, toFakes } from "./fakes.js";
import { Lookahead } from "./lookahead.js";

/** How one run of the body went. */
export interface FailureRun {
  /** The call that was made to fail; `undefined` in the first run, where none is. */
  readonly failed: Call | undefined;
  /** Every call of this run, in order. */
  readonly calls: readonly Call[];
  /** What the body threw, if anything. */
  readonly error: unknown;
}

/** Options of {@link eachFailure}. */
export interface EachFailureOptions {
  /** How many runs of the body may overlap; 1 by default. Raise it only if the fakes share no state. */
  readonly concurrency?: number | undefined;
}

/**
 * Asks "what if this command fails?" of every command of a script. It runs `body` once as it is, and then once for each
 * call that it made, with that call failing. `check` follows each run. No program starts: each needs a fake.
 *
 * @example
 * ```ts
 * import assert from "node:assert";
 * import { cmd } from "pipewright";
 * import { eachFailure } from "pipewright/testing";
 *
 * const deploy = () => cmd("lock").and(cmd("upload").always("unlock"));
 * await eachFailure({ lock() {}, upload() {}, unlock() {} }, deploy, ({ failed, calls }) => {
 *   if (failed?.command !== "lock") assert.equal(calls.at(-1)?.command, "unlock");
 * });
 * ```
 */
export async function eachFailure(
  fakes: Readonly<Record<string, Fake>>,
  body: () => unknown,
  check: (run: FailureRun) => unknown,
  options: EachFailureOptions = {},
): Promise<void> {
  const site = callSite();
  const byName = toFakes("eachFailure()", fakes);
  checkFunction("eachFailure() body", body);
  checkFunction("eachFailure() check", check);
  const { concurrency = 1 } = checkOptions("eachFailure()", options, ["concurrency"]);
  checkInteger("eachFailure() concurrency", concurrency, 1);
  const fail = (message: string, cause?: unknown): Error =>
    pointAt(new Error(message, cause === undefined ? {} : { cause }), site);

  /** A call is known by its program and by how many calls of that program came before, since arguments may differ from run to run. */
  const runWith = async (target?: Target): Promise<readonly Call[]> => {
    let [failed, error, unfaked, count]: [Call | undefined, unknown, string | undefined, number] = [
      undefined,
      undefined,
      undefined,
      0,
    ];
    const guide: Guide = {
      lacks(program) {
        unfaked ??= program;
      },
      fails(call) {
        const isTarget = target !== undefined && call.argv[0] === target.call.argv[0] && count++ === target.earlier;
        if (isTarget) failed = call;
        return isTarget;
      },
    };
    const guarded = async (): Promise<void> => {
      try {
        await body();
      } catch (thrown) {
        error = thrown;
      }
    };
    const { calls } = await record(guarded, { strict: true, allows: [], guide }, byName);
    const when = target ? `with call ${target.index + 1} failing (${target.call.command})` : "with no call failing";
    if (unfaked !== undefined)
      throw fail(
        `eachFailure(): ${show(unfaked)} has no fake, and no real program may start. Add one. It was called ${when}.`,
      );
    if (target && !failed)
      throw fail(
        `eachFailure(): the body did not make call ${target.index + 1} again (${target.call.command}). Let each run start from the same state.`,
      );
    if (calls.length === 0) throw fail("eachFailure(): the body ran no command, so none can be made to fail.", error);
    try {
      await check({ failed, calls, error });
    } catch (thrown) {
      const listed = calls.map(
        (call, index) => `  ${index + 1}  ${shorten(call.command, 200)}${call === failed ? "  <- made to fail" : ""}`,
      );
      throw fail([`The check failed ${when}: ${messageOf(thrown)}`, ...listed].join("\n"), thrown);
    }
    return calls;
  };

  const counts = new Map<string | undefined, number>();
  const targets = (await runWith()).map((call, index): Target => {
    const earlier = counts.get(call.argv[0]) ?? 0;
    counts.set(call.argv[0], earlier + 1);
    return { call, index, earlier };
  });
  const runs = new Lookahead(targets, concurrency, runWith);
  try {
    for (const target of targets) await runs.take(target);
  } finally {
    await runs.finish();
  }
}

interface Target {
  readonly call: Call;
  readonly index: number;
  readonly earlier: number;
}
