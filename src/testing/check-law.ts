import type { Arbitrary } from "fast-check";
import { callSite, pointAt } from "../base/call-site.js";
import { checkFlag, checkInteger, checkOptions, refuse } from "../base/options.js";
import { show } from "../base/show.js";
import { formatDuration, toMilliseconds } from "../base/units.js";
import { descriptionOf, wholePlan } from "../builder/description.js";
import { transformPlan } from "../builder/transforms.js";
import { everyPlan, maskerFor } from "../plan/contents.js";
import type { Plan } from "../plan/plan.js";
import { arbBytes } from "./arbitraries.js";
import type { LawOptions } from "./law-options.js";
import { LAW_OPTIONS } from "./law-options.js";
import { describeTrial, pastedLine } from "./law-report.js";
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
    input = right.length > 0 ? arbText() : arbBytes(),
    files,
    args,
    timeout = 10_000,
    concurrency = 1,
    allowAllFailing,
    examples,
    ...rest
  } = checkOptions(where, options, LAW_OPTIONS);
  for (const [name, value] of Object.entries({ input, files, args }))
    if (value !== undefined && typeof value?.generate !== "function")
      refuse(`${where} ${name}`, value, "a fast-check arbitrary, such as arbText()");
  const limit = toMilliseconds(timeout, `${where} timeout`);
  const isScripted = Boolean(files ?? args);
  const sides = [left, right].map((parts) => parts.map((part) => planOfSide(where, part, isScripted))) as [
    Plan[],
    Plan[],
  ];
  const cases: Arbitrary<Case> = isScripted
    ? fc.tuple(input, files ?? fc.constant({}), args ?? fc.constant([]))
    : input.map(
        (each) => [each],
        (each) => (each as Case)[0],
      );
  const given = examples?.map(([data, folder = {}, words = []]): [Case] => [
    isScripted ? [data, folder, words] : [data],
  ]);
  const parameters = {
    ...rest,
    seed: rest.seed ?? fc.readConfigureGlobal().seed ?? Date.now() ^ (Math.random() * 2 ** 32),
    ...(given && { examples: given }),
  };
  const isSafe = ([, , words = []]: Case): boolean => !words.some((word) => mayLeadOutside(String(word)));
  const overlaps = checkInteger(`${where} concurrency`, concurrency, 1) > 1 && !rest.path;
  // Asked with the same seed, fast-check tells which cases are going to come.
  const coming = overlaps
    ? fc.sample(cases, { ...parameters, examples: given?.flat() ?? [] } as object).filter(isSafe)
    : [];
  const trials = new Lookahead(coming, concurrency, (each) => runTrial(sides, each, limit));

  let [failed, latest] = [] as (Trial | undefined)[];
  let hasSucceeded = checkFlag(`${where} allowAllFailing`, allowAllFailing);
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
    hasSucceeded ||= latest.seen.every(succeeded);
    if (!latest.agrees) failed = latest;
    if (failed) trials.stop();
    return latest.agrees;
  };
  const details = await fc.check(fc.asyncProperty(cases, holds), parameters as object);
  await trials.finish();
  if (hopeless) throw hopeless.error;

  const report = (lines: string[]): Error => pointAt(new Error(maskerFor(sides.flat()).mask(lines.join("\n"))), site);
  if (failed) {
    throw report([
      `${failed.timedOut ? `A run timed out after ${formatDuration(limit)}` : breach} (test ${details.numRuns}, shrunk ${details.numShrinks} times).`,
      ...describeTrial(sides, failed),
      `  replay: { seed: ${details.seed}, path: "${details.counterexamplePath}" }`,
      ...pastedLine(sides, failed.given),
    ]);
  }
  if (details.failed)
    throw report([
      String(fc.defaultReportMessage(details)),
      ...(args ? ["Arguments that could lead outside the scratch folder are skipped."] : []),
    ]);
  if (latest && !hasSucceeded) {
    const fix = "If that is meant, pass { allowAllFailing: true }";
    throw report([
      `No input made the pipelines succeed, in ${details.numRuns} tries, so nothing was shown. ${fix}.`,
      ...describeTrial(sides, latest),
    ]);
  }
}

function planOfSide(where: string, part: unknown, isScripted: boolean): Plan {
  const description = descriptionOf(part);
  const plan = description
    ? wholePlan(description, [0, 1])
    : typeof part === "function"
      ? transformPlan(part)
      : undefined;
  if (!plan) refuse(where, part, "a pipeline, or a function to use as a stage");
  const away = everyPlan(plan).find(({ settings: { cwd } }) => cwd !== undefined && mayLeadOutside(cwd));
  if (isScripted && away)
    throw new TypeError(
      `${where}: .cwd(${show(away.settings.cwd)}) would lead out of the scratch folder. Name the script by its full path instead.`,
    );
  return plan;
}
