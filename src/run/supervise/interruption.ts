import { deferred, ignore } from "../../base/promise.js";
import { Timer } from "../../base/timer.js";
import type { Stage } from "../state/stage.js";

/** The wait after Ctrl-C. The stages have had SIGINT from the terminal, and have `killAfter` to act on it. */
export class Interruption {
  readonly #stages: readonly Stage[];
  readonly #outcome = deferred<boolean>();
  #timer: Timer | undefined;
  /** The user has pressed the key again, and will not wait for the stages. */
  isCutShort = false;
  /** Whether the script carries on: a stage that reads the terminal and outlives the wait has handled the key itself. */
  readonly outcome: Promise<boolean> = this.#outcome.promise;

  constructor(stages: readonly Stage[]) {
    // A stage on a terminal of its own has heard nothing.
    this.#stages = stages.filter(
      ({ livePid, group, inherited }) => livePid && (group === undefined || inherited.ownGroup),
    );
    this.#wait();
    void Promise.all(this.#stages.map(({ child }) => child?.exited.catch(ignore))).then(() => this.#decide());
  }

  /** A second Ctrl-C cuts the wait short, unless it is one more key for a stage that reads the terminal. */
  repeat(): void {
    this.isCutShort = !this.#terminalIsRead();
    if (this.isCutShort) this.#decide();
    else this.#wait();
  }

  #terminalIsRead(): boolean {
    return this.#stages.some((stage) => stage.readsTerminal && stage.livePid !== undefined);
  }

  #wait(): void {
    const longest = this.#stages.reduce((most, { inherited }) => Math.max(most, inherited.stopWith.killAfter), 0);
    this.#timer?.cancel();
    this.#timer = new Timer(longest, () => this.#decide());
  }

  #decide(): void {
    this.#timer?.cancel();
    this.#outcome.resolve(this.#terminalIsRead());
  }
}
