import { pointAt } from "../../base/call-site.js";
import { messageOf, show } from "../../base/show.js";
import { Deadline, Timer } from "../../base/timer.js";
import { isError } from "../../base/types.js";
import { formatDuration } from "../../base/units.js";
import type { Activity, RunViewer } from "../../display/activity.js";
import { callerContext } from "../../run/state/caller-context.js";
import { display } from "../../run/state/display.js";
import { isStopError } from "../../run/state/lifetime.js";
import { script } from "../../run/supervise/script.js";
import { Body } from "../bodies/body.js";
import { ScriptError } from "../script-error.js";
import type { FunctionDescription, ReadyService } from "../service.js";

/** One life of a service that is a function of the script. */
export class FunctionService {
  readonly name: string;
  isAlive = true;
  readonly #description: FunctionDescription;
  readonly #body: Body;
  #activity: Activity | undefined;
  #isStopped = false;

  constructor(description: FunctionDescription) {
    const { serve, site } = description;
    this.#description = description;
    this.name = serve.name || "service";
    this.#body = new Body({ name: () => `the service ${show(this.#title)}`, code: serve, site, endsAtStop: true });
    // Like clean-up, it outlasts a stop. Its batch ends it, after the jobs that need it.
    this.#body.standing = "clean-up";
  }

  get #title(): string {
    return this.#activity?.name ?? this.name;
  }

  showLines(prefix: string): void {
    if (this.#activity) this.#activity.echo ??= display().verboseEcho(prefix);
  }

  stop(): void {
    this.#isStopped = true;
    this.#body.halt({ why: `the service ${show(this.#title)} is not needed any more` });
  }

  async live(activity: RunViewer | undefined, onReady: (ready: ReadyService) => void): Promise<Error | undefined> {
    const { serve, site, readyTimeout, place } = this.#description;
    const [body, outer] = [this.#body, callerContext()];
    const failure = (problem: string): Error =>
      pointAt(new ScriptError(`The service ${show(this.#title)} ${problem}.`, 1), site);
    const deadline = new Deadline(readyTimeout, () =>
      body.failWith(failure(`did not call ready() within ${formatDuration(readyTimeout)}`)),
    );
    let isReady = false;
    const ready = (): void => {
      deadline.cancel();
      if (!isReady && !body.stopped && this.isAlive) onReady({ match: [], pids: [] });
      isReady = true;
    };
    // It may have nothing to wait for but its signal.
    const keepAlive = new Timer(Number.POSITIVE_INFINITY, () => undefined);
    const cancelTimers = (): void => {
      for (const timer of [deadline, keepAlive]) timer.cancel();
    };
    // A stopped function may be stuck, which shows only once nothing keeps the event loop alive.
    body.signal.addEventListener("abort", cancelTimers);
    this.#activity = activity === outer.activity ? undefined : (activity as Activity);
    const context = { activity: activity as Activity | undefined, place: place ?? outer.place, returns: undefined };
    const outcome = await body.run(() => serve({ signal: body.signal, ready }), context);
    cancelTimers();
    this.isAlive = false;
    if (outcome.fate === "failed")
      return script.stopped && isStopError(outcome.error) ? undefined : toError(outcome.error);
    return this.#isStopped ? undefined : failure("has returned by itself. Have it wait until its signal aborts");
  }
}

const toError = (thrown: unknown): Error =>
  isError(thrown) ? thrown : new Error(messageOf(thrown), { cause: thrown });
