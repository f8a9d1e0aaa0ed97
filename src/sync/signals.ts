// What a stop does to a thread that a synchronous verb blocks.
import type { CallSite } from "../base/call-site.js";
import { callSites, pointAt } from "../base/call-site.js";
import { block } from "../base/timer.js";
import { isEnding, warn, whileEnding } from "../base/warn.js";
import { exitProcess } from "../engine/owner/exit.js";
import type { Heard, Signal } from "../engine/owner/member.js";
import { endsScript, POLITE } from "../engine/owner/member.js";
import { isForeground, owner } from "../engine/owner/owner.js";
import { realProcess } from "../engine/parent/real-process.js";
import { advanceTerminations } from "../engine/processes/terminate.js";
import type { Blame } from "../result/error.js";
import { PipelineError } from "../result/error.js";
import type { Report } from "../run/report.js";
import { refusalText } from "../run/run.js";
import type { Request, Stop } from "../run/state/lifetime.js";
import { errorFor } from "../run/state/lifetime.js";
import { mayBeOfGroup, SIGNAL_DELAY } from "../run/supervise/group-signals.js";
import { currentLifetime, script } from "../run/supervise/script.js";

export interface SyncOutcome {
  readonly report: Report;
  /** It has stopped the run, and ends the script. */
  readonly signal: Signal | undefined;
}

/** Gives the signals that a synchronous run has to act on. It is called many times a second. */
export type SignalPoll = () => Heard[];

/** One call of a synchronous verb, as a part of the lifetime that it is made in. */
export class BlockingCall {
  readonly #site: CallSite;
  readonly #lifetime = currentLifetime();
  readonly #request: Request;

  constructor(site: CallSite) {
    this.#site = site;
    this.#request = { origin: callSites.areDeep ? { site, isSync: true } : undefined };
  }

  /** Makes the run, unless it is refused. Throws if it is stopped, and the script is not dead by then. */
  make(run: (poll: SignalPoll) => SyncOutcome): Report {
    // It is called from a hook at the very end.
    if (isEnding() || owner().state.kind === "ended") return run(() => []).report;
    const membership = owner().join({ rank: "script" });
    const isHeard = membership.hearEarly();
    // A listener that cannot be heard would only put off the script's death.
    if (!isHeard) membership.leave();
    try {
      const refusal = this.#stop();
      if (refusal) throw this.#refuse(refusal);
      owner().noteBlocked();
      const { report, signal } = run(this.#poll);
      if (signal) owner().end(signal);
      else if (!isHeard && diedOfCtrlC(report)) owner().end("SIGINT");
      else if (report.result.stages.some(({ status }) => mayBeOfGroup(status))) block(SIGNAL_DELAY);
      const stop = this.#stop();
      // The run's own error says more, where nothing can suppress it.
      if (stop && !(signal && report.defect)) throw pointAt(errorFor(stop), this.#site);
      return report;
    } finally {
      membership.leave();
    }
  }

  error(blame: Blame): PipelineError {
    const error = pointAt(new PipelineError(blame), this.#site);
    if (this.#request.standing === "clean-up") this.#lifetime.cleanUpFailed(error);
    return error;
  }

  #stop(): Stop | undefined {
    owner().catchUp();
    // There is no waiting for the stages of other runs to act on a Ctrl-C.
    if (owner().state.kind === "interrupted") owner().end("SIGINT");
    advanceTerminations();
    return owner().state.kind === "ended" ? { why: "the script is ending" } : this.#lifetime.refusalOf(this.#request);
  }

  #refuse(stop: Stop): Error {
    const { refusals } = this.#lifetime;
    this.#lifetime.refused(this.#request, stop);
    if (refusals.areMany) block(1);
    if (refusals.areEndless) {
      const problem = `A loop keeps asking for synchronous runs, though ${stop.why}`;
      whileEnding(() => warn("SKIPPED_CLEAN_UP", `${problem}. Let its catch block throw the error on.`, this.#site));
      if (script.stopped?.signal) owner().endNow();
      else exitProcess(1);
    }
    return pointAt(new DOMException(`The run ${refusalText(stop.why)}.`, "AbortError"), this.#site);
  }

  readonly #poll: SignalPoll = () => {
    advanceTerminations();
    const heard = owner().delegate();
    const first = owner().state.kind === "running" ? heard.find(endsScript) : undefined;
    if (!first || !POLITE.includes(first.signal) || !this.#lifetime.shields(this.#request)) return heard;
    // Clean-up goes on, while the rest of the script is stopped.
    owner().end(first.signal);
    return [];
  };
}

/** Where signals are not heard early, that is the one sign of a key which the script has had too. */
function diedOfCtrlC({ result }: Report): boolean {
  const hasDied = result.stages.some(({ status }) => status.kind === "signaled" && status.signal === "SIGINT");
  return hasDied && realProcess().listenerCount("SIGINT") === 1 && script.openBodies > 0 && isForeground();
}
