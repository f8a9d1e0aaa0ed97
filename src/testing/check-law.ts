import type { Arbitrary } from "fast-check";
import { callSite, pointAt } from "../base/call-site.js";
import { checkFlag, checkInteger, checkOptions, refuse } from "../base/options.js";
import { formatDuration } from "../base/units.js";
import { maskerFor } from "../plan/contents.js";
import { arbBytes } from "./arbitraries.js";
import type { LawInput, LawOptions } from "./law-options.js";
import { OF_FAST_CHECK, OWN_OPTIONS } from "./law-options.js";
import { describeTrial, pastedLine } from "./law-report.js";
import { settingOf } from "./law-setting.js";
import { Lookahead } from "./lookahead.js";
import { importFastCheck } from "./peer.js";
import { mayLeadOutside } from "./scratch-folder.js";
import { arbText } from "./text-arbitraries.js";
import type { Case, Trial } from "./trial.js";
import { runTrial, succeeded } from "./trial.js";

export interface Law {
  readonly where: string;
  /** Says what is wrong when the sides differ. */
  readonly breach: string;
  readonly left: readonly unknown[];
  /** No pipelines stand for the input itself. */
  readonly right: readonly unknown[];
}

/** Tries a law on generated cases, and throws a report of the smallest that breaks it. */
export async function checkLaw({ where, breach, left, right }: Law, options: LawOptions): Promise<void> {
  const site = callSite();
  const fc = await importFastCheck();
  const {
    input: generated,
    files,
    args,
    env,
    project,
    fakes,
    concurrency = 1,
    allowAllFailing,
    examples,
  } = checkOptions(where, options, [...OWN_OPTIONS, ...OF_FAST_CHECK]);
  const rest: LawOptions = Object.fromEntries(
    Object.entries(options).filter(([name]) => OF_FAST_CHECK.some((each) => each === name)),
  );
  for (const [name, value] of Object.entries({ input: generated, files, args, env }))
    if (value !== undefined && typeof value?.generate !== "function")
      refuse(`${where} ${name}`, value, "a fast-check arbitrary, such as arbText()");
  const input: Arbitrary<LawInput> =
    generated ?? (right.length === 0 ? arbBytes() : fakes ? fc.constant("") : arbText());
  const isScripted = Boolean(files ?? args ?? env ?? project ?? fakes);
  const setting = settingOf(where, [left, right], options, isScripted);
  const { sides, timeout: limit } = setting;
  const scripted = [input, files ?? fc.constant({}), args ?? fc.constant([])] as const;
  const cases: Arbitrary<Case> = isScripted
    ? env
      ? fc.tuple(...scripted, env)
      : fc.tuple(...scripted)
    : input.map(
        (each) => [each],
        (each) => (each as Case)[0],
      );
  const given = examples?.map(([data, folder = {}, words = [], variables = {}]): [Case] => [
    isScripted ? [data, folder, words, variables] : [data],
  ]);
  const hasOneCase = fakes && right.length > 0 && !(generated ?? files ?? args ?? env);
  const parameters = {
    ...(hasOneCase && { numRuns: 1 + (given?.length ?? 0) }),
    ...rest,
    seed: rest.seed ?? fc.readConfigureGlobal().seed ?? Date.now() ^ (Math.random() * 2 ** 32),
    ...(given && { examples: given }),
  };
  const isSafe = ([, , words = [], variables = {}]: Case): boolean =>
    ![...words, ...Object.values(variables)].some((word) => mayLeadOutside(String(word)));
  const overlaps = checkInteger(`${where} concurrency`, concurrency, 1) > 1 && !rest.path;
  // Asked with the same seed, fast-check tells which cases are going to come.
  const coming = overlaps
    ? fc.sample(cases, { ...parameters, examples: given?.flat() ?? [] } as object).filter(isSafe)
    : [];
  const trials = new Lookahead(coming, concurrency, (each) => runTrial(setting, each));

  let [failed, latest] = [] as (Trial | undefined)[];
  let hasSucceeded = checkFlag(`${where} allowAllFailing`, allowAllFailing);
  let hasCalled = false;
  let hopeless: { readonly error: unknown } | undefined;
  const holds = async (each: Case): Promise<boolean> => {
    if (!isSafe(each)) throw new fc.PreconditionFailure();
    // Shrinking would meet a missing program, or sit out the timeout, at every step; so it is told that all is well.
    if (hopeless || failed?.timedOut) return true;
    try {
      latest = await trials.take(each);
    } catch (error) {
      hopeless = { error };
      return false;
    }
    hasCalled ||= latest.seen[0].calls.length > 0;
    hasSucceeded ||= latest.seen.every(succeeded);
    if (!latest.agrees) failed = latest;
    if (failed) trials.stop();
    return latest.agrees;
  };
  const details = await fc
    .check(fc.asyncProperty(cases, holds), parameters as object)
    .finally(() => trials.finish().then(() => setting.shadows.remove()));
  if (hopeless) throw hopeless.error;

  const report = (lines: string[]): Error => pointAt(new Error(maskerFor(sides.flat()).mask(lines.join("\n"))), site);
  if (failed) {
    const refusal = failed.seen.find((each) => each.refusal)?.refusal;
    throw report([
      `${refusal ?? (failed.timedOut ? `A run timed out after ${formatDuration(limit)}` : breach)} (test ${details.numRuns}, shrunk ${details.numShrinks} times).`,
      ...describeTrial(sides, failed),
      `  replay: { seed: ${details.seed}, path: "${details.counterexamplePath}" }`,
      ...pastedLine(sides, failed.given),
    ]);
  }
  if (details.failed)
    throw report([
      String(fc.defaultReportMessage(details)),
      ...(args || env ? ["Arguments and variables that could lead outside the scratch folder are skipped."] : []),
    ]);
  if (latest && !hasSucceeded) {
    const fix = "If that is meant, pass { allowAllFailing: true }";
    throw report([
      `No input made the pipelines succeed, in ${details.numRuns} tries, so nothing was shown. ${fix}.`,
      ...describeTrial(sides, latest),
    ]);
  }
  if (latest && setting.triesFailures && !hasCalled)
    throw report([
      "Neither side called a fake, so no failure was tried. Check the names in { fakes }.",
      ...describeTrial(sides, latest),
    ]);
}
