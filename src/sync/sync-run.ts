import type { CallSite } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import { trimLineEnds } from "../base/text.js";
import { decodeAll } from "../io/decoder.js";
import { maskerFor } from "../plan/contents.js";
import { checkDepth } from "../plan/depth.js";
import type { Plan } from "../plan/plan.js";
import type { Result } from "../result/result.js";
import { explainOutput } from "../run/read-text.js";
import type { Report } from "../run/report.js";
import { callerContext } from "../run/state/caller-context.js";
import { currentInterceptor } from "../run/state/interceptor.js";
import { withSecretsOf } from "../run/state/place.js";
import { createTask, stageAt } from "../run/state/task.js";
import { runPlainly } from "./plain-run.js";
import { refuseAsyncParts } from "./refusals.js";
import { BlockingCall } from "./signals.js";

const helperRuns = lazy<typeof import("#helper-run")>(() => require("#helper-run"));

/** One run of a plan by a synchronous verb. */
export class SyncRun {
  readonly #verb: string;
  readonly #plan: Plan;
  readonly #site: CallSite;
  readonly #call: BlockingCall;

  /** Throws for a plan that can never work. */
  constructor(verb: string, plan: Plan, site: CallSite) {
    checkDepth(plan);
    refuseAsyncParts(verb, plan, currentInterceptor());
    this.#verb = verb;
    this.#plan = plan;
    this.#site = site;
    this.#call = new BlockingCall(site);
  }

  result(waitsForEof = false): Result {
    const { result, blame } = this.#report(waitsForEof);
    if (blame) throw this.#call.error(blame);
    return result;
  }

  text(): string {
    const { stdoutBytes, ok } = this.result(true);
    try {
      return trimLineEnds(decodeAll(stdoutBytes, stageAt(createTask(this.#plan), 1).inherited.encoding, ok));
    } catch (error) {
      const { mask } = withSecretsOf(callerContext().place, maskerFor([this.#plan]));
      throw explainOutput(error, this.#plan, mask, this.#site);
    }
  }

  succeeds(): boolean {
    const { result, defect } = this.#report(false);
    if (defect) throw this.#call.error(defect);
    return result.ok;
  }

  #report(waitsForEof: boolean): Report {
    const [plan, site] = [this.#plan, this.#site];
    return this.#call.make(
      (poll) =>
        runPlainly(plan, site, waitsForEof, poll) ??
        new (helperRuns().HelperRun)(this.#verb, plan, site, poll).make(waitsForEof),
    );
  }
}
