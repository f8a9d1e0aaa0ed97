import { setMaxListeners } from "node:events";
import { deferred } from "../../base/promise.js";
import { Timer } from "../../base/timer.js";
import type { Belonging, RunGroup } from "../../run/state/run-group.js";
import { belongingTo } from "../../run/state/run-group.js";
import { informLateReaders, interruption } from "../../run/supervise/unwinding.js";

/** A function cannot be killed. One that ignores its signal is left behind this long after the pipelines are gone. */
const CLEAN_UP_TIME = 1000;

/** Functions and runs that are stopped together. */
export class JobScope {
  /** The functions' signal, and the gate for their runs. After Ctrl-C that stays open, so that they can clean up. */
  readonly #controller = new AbortController();
  readonly #gate = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;
  readonly group: RunGroup = { gate: this.#gate.signal, runs: new Set() };
  /** For each function that is running, what gives up on it. */
  readonly #functions = new Set<() => void>();
  #patience: Timer | undefined;
  /** Set once it is stopped, and resolved when its pipelines are gone. */
  stopping: Promise<unknown> | undefined;

  constructor() {
    setMaxListeners(0, this.#gate.signal, this.signal);
  }

  /** Calls a function so that its runs belong here too. */
  async call(belonging: Belonging, body: () => unknown): Promise<unknown> {
    const { signal, group } = this;
    const outcome = deferred<unknown>();
    const giveUp = (): void => outcome.reject(signal.reason);
    this.#functions.add(giveUp);
    // Awaited inside, because a function may return a pipeline, which runs only then.
    belongingTo({ ...belonging, groups: [...belonging.groups, group], signal }, async () => await body()).then(
      outcome.resolve,
      outcome.reject,
    );
    try {
      return await outcome.promise;
    } finally {
      this.#functions.delete(giveUp);
      if (this.#functions.size === 0) this.#patience?.cancel();
    }
  }

  /** Tells the functions to give up. */
  abort(reason: unknown): void {
    this.#controller.abort(reason);
    if (interruption().signal.aborted) informLateReaders(this.signal);
  }

  /** The same, and stops the runs, and lets no more start. */
  stop(why: string): void {
    this.stopping ??= Promise.all([...this.group.runs].map((run) => run.stop())).then(() => {
      if (this.#functions.size === 0) return;
      this.#patience = new Timer(CLEAN_UP_TIME, () => {
        for (const giveUp of this.#functions) giveUp();
      });
    });
    const reason = new DOMException(why, "AbortError");
    this.#gate.abort(reason);
    this.abort(reason);
  }
}
