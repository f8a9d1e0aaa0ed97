import { deepCallSite, pointAt } from "../base/call-site.js";
import { mask } from "../base/masker.js";
import { checkFunction, checkInteger, checkOptions } from "../base/options.js";
import { ignore } from "../base/promise.js";
import { messageOf, shorten } from "../base/show.js";
import type { Containment } from "../run/state/interceptor.js";
import { currentLifetime } from "../run/supervise/script.js";
import { asSandboxBody, runToEnd } from "./containment.js";
import { LazyShadows } from "./deep/shadows.js";
import type { Target } from "./failures.js";
import { describeTarget, Saboteur, targetsOf, wasRetried } from "./failures.js";
import type { Call, Fakes } from "./fake.js";
import type { DepthOptions } from "./fakes.js";
import { toDepth } from "./fakes.js";
import { Lookahead } from "./lookahead.js";
import { inSandbox } from "./sandbox.js";

/** How one run of the body went. */
export interface FailureRun {
  /** The call that was made to fail; `undefined` in the first run, where none is. */
  readonly failed: Call | undefined;
  /** Every call of this run, in order. */
  readonly calls: readonly Call[];
  /** The call was tried again in an earlier run, so in this one it fails every time. */
  readonly everyTry: boolean;
  /** What the body threw, if anything. A script's exit with a status other than 0 is a `ScriptError`. */
  readonly error: unknown;
}

/** Options of {@link eachFailure}. */
export interface EachFailureOptions extends DepthOptions {
  /** How many runs of the body may overlap; 1 by default. Raise it only if the fakes share no state. */
  readonly concurrency?: number | undefined;
}

/**
 * Asks "what if this command fails?" of every command of a script. It runs `body` once as it is, and then once for each
 * call that it made, with that call failing. `check` follows each run. Unless the fakes are
 * `deep`, no program starts that `allow` does not pick.
 *
 * A failing call exits with the first code from 1 up that is not accepted. One that is retried gets a further run in
 * which every try fails, and no retry waits. The exit of `main` or of a translated module is the body's `error`.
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
  fakes: Fakes,
  body: () => unknown,
  check: (run: FailureRun) => unknown,
  options: EachFailureOptions = {},
): Promise<void> {
  const site = deepCallSite();
  const { concurrency = 1, ...given } = checkOptions("eachFailure()", options, [
    "concurrency",
    "deep",
    "noStdin",
    "progress",
    "allow",
  ]);
  const depth = toDepth("eachFailure()", fakes, given);
  checkFunction("eachFailure() body", body);
  checkFunction("eachFailure() check", check);
  checkInteger("eachFailure() concurrency", concurrency, 1);
  const fail = (message: string, cause?: unknown): Error =>
    pointAt(new Error(mask(message), cause === undefined ? {} : { cause }), site);

  const shadows = new LazyShadows();

  const runWith = async (target?: Target): Promise<FailureRun> => {
    const [saboteur, calls, refusals] = [new Saboteur(target), [] as Call[], [] as string[]];
    const onRefusal = (reason: string): void => void refusals.push(reason);
    const containment: Containment = { endings: [], holdsAll: true };
    const rules = depth.deep ? ({ runs: "everyday tools", shadows } as const) : ({ runs: "nothing" } as const);
    const error = await inSandbox({ ...depth, ...rules, calls, guide: saboteur, containment, onRefusal }, () =>
      asSandboxBody("eachFailure()", body, site, () => runToEnd(body, containment)).then(ignore, (thrown) => {
        if (currentLifetime().stopped) throw thrown;
        return thrown;
      }),
    );
    const [failed] = saboteur.failed;
    const when = target ? `with ${describeTarget(target)}` : "with no call failing";
    if (refusals.length > 0) throw fail(`eachFailure(): ${refusals[0]}. It was called ${when}.`);
    if (target && !failed)
      throw fail(
        `eachFailure(): the body did not make call ${target.index + 1} again (${target.call.command}). Let each run start from the same state.`,
      );
    if (calls.length === 0) {
      const why = error === undefined ? "" : ` It threw: ${messageOf(error)}`;
      throw fail(`eachFailure(): the body ran no command, so none can be made to fail.${why}`, error);
    }
    const run = { failed, calls, error, everyTry: target?.everyTry ?? false };
    try {
      await check(run);
    } catch (thrown) {
      const listed = calls.map(
        (call, index) =>
          `  ${index + 1}  ${shorten(call.command, 200)}${saboteur.failed.includes(call) ? "  <- made to fail" : ""}`,
      );
      throw fail([`The check failed ${when}: ${messageOf(thrown)}`, ...listed].join("\n"), thrown);
    }
    return run;
  };

  let runs: Lookahead<Target, void> | undefined;
  try {
    const usual = (await runWith()).calls;
    const targets = targetsOf(usual);
    runs = new Lookahead(targets, concurrency, async (target) => {
      const { failed, calls } = await runWith(target);
      if (wasRetried(failed, calls, target, usual)) await runWith({ ...target, everyTry: true });
    });
    for (const target of targets) await runs.take(target);
  } finally {
    await runs?.finish();
    shadows.remove();
  }
}
