// What a signal does to a thread that a synchronous verb blocks.
import type { Member, Signal } from "../engine/owner/member.js";
import { isForeground, owner } from "../engine/owner/owner.js";
import { realProcess } from "../engine/parent/real-process.js";
import type { Report } from "../run/report.js";
import { endingSignal } from "../run/supervise/active-runs.js";
import { isCleaningUp } from "../run/supervise/clean-up.js";
import { inform, interruptionBy } from "../run/supervise/unwinding.js";

export interface Made {
  readonly report: Report;
  /** It ends the script. */
  readonly signal: Signal | undefined;
}

/** A script that catches the error and tries again this often is not going to let the event loop turn. */
const MOST_REFUSALS = 100;
let refusals = 0;

/** Makes a run, unless a signal has come. Throws if one has, or comes meanwhile, and the script is not dead by then. */
export function underOwner(make: () => Made): Report {
  const [current, isCleanUp] = [owner(), isCleaningUp()];
  // It is called from a hook at the very end.
  if (current.state.kind === "ended") return make().report;
  const member: Member = { rank: "runs" };
  const membership = current.join(member);
  const isHeard = membership.hearEarly();
  // A listener that cannot be heard would only put off the script's death.
  if (!isHeard) membership.leave();
  const check = (): void => {
    current.catchUp();
    // There is no waiting for the stages of other runs to act on a Ctrl-C.
    if (current.state.kind === "interrupted") current.end("SIGINT");
    const signal = endingSignal(isCleanUp);
    if (signal || current.state.kind === "ended") throw errorFor(signal ?? "SIGINT");
  };
  try {
    check();
    current.noteBlocked();
    const { report, signal } = make();
    if (signal) {
      current.end(signal);
      const error = errorFor(signal);
      // The run's own error says more, where nothing can suppress it.
      if (report.defect) return report;
      throw error;
    }
    if (!isHeard && diedOfCtrlC(report)) current.end("SIGINT");
    check();
    return report;
  } finally {
    membership.leave();
  }
}

/** Where signals are not heard early, that is the one sign of a key which the script has had too. */
function diedOfCtrlC({ result }: Report): boolean {
  const hasDied = result.stages.some(({ status }) => status.kind === "signaled" && status.signal === "SIGINT");
  return hasDied && realProcess().listenerCount("SIGINT") === 1 && owner().has("bodies") && isForeground();
}

function errorFor(signal: Signal): unknown {
  const current = owner();
  if (current.has("bodies")) return inform(signal);
  if (++refusals > MOST_REFUSALS) current.end(signal);
  // Other runs or a trap still have to clean up, which takes the event loop. The error only serves to get back to it.
  if (refusals === 1) realProcess().on("uncaughtException", () => {});
  return interruptionBy(signal);
}
