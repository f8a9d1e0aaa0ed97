// The one owner of the process: it hears signals, and decides how the script ends. docs/lifetime.md states its rule.

import { thread } from "../../base/helper-thread.js";
import { lazy } from "../../base/lazy.js";
import { deferred, ignore } from "../../base/promise.js";
import { now, Timer, twoTurns } from "../../base/timer.js";
import { formatDuration } from "../../base/units.js";
import { warn, whileEnding } from "../../base/warn.js";
import { realProcess } from "../parent/real-process.js";
import { stdinIsTerminal } from "../parent/terminal.js";
import { platform } from "../platform/current.js";
import { keepDefaultHandlers } from "./default-handlers.js";
import type { Audience } from "./listeners.js";
import { Listeners } from "./listeners.js";
import type { Heard, Member, Membership, ProcessState, Rank, Signal, SignalSource } from "./member.js";
import { FATAL, POLITE, RANKS } from "./member.js";

/** Milliseconds that the body of `main` has to clean up, and then the traps. A run's steps have their `killAfter`. */
const CLEAN_UP_TIME = 30_000;

/** npm and its like pass on a Ctrl-C that the script has had from the terminal too. A repeat within this many milliseconds is that. */
const SAME_KEY_PRESS = 200;

const SHARED = Symbol.for("pipewright.owner");

interface Wishes {
  signals: readonly Signal[];
  hearsEarly: boolean;
}

export class Owner implements Audience {
  state: ProcessState = { kind: "running" };
  readonly #members = new Map<Member, Wishes>();
  readonly #source: SignalSource;
  #change = deferred();
  #keyPressedAt = Number.NEGATIVE_INFINITY;
  /** A synchronous run has kept the event loop from turning. */
  #wasBlocked = false;

  constructor(source?: SignalSource) {
    this.#source = source ?? new Listeners(this);
  }

  /** Resolves at the next change of state. */
  get changed(): Promise<void> {
    return this.#change.promise;
  }

  has(rank: Rank): boolean {
    return this.#inOrder().some((member) => member.rank === rank);
  }

  /** Once the last member has left, `process` is as it was. */
  join(member: Member, signals = FATAL): Membership {
    const wishes: Wishes = { signals, hearsEarly: false };
    this.#members.set(member, wishes);
    this.#listen();
    return {
      listenFor: (others) => {
        wishes.signals = others;
        this.#listen();
      },
      hearEarly: () => {
        wishes.hearsEarly = this.#source.hearEarly();
        return wishes.hearsEarly;
      },
      leave: () => this.#members.delete(member) && this.#listen(),
    };
  }

  #listen(): void {
    if (this.state.kind === "ended") return;
    const all = [...this.#members.values()];
    // A script that is on its way out still has to hear a second Ctrl-C.
    const signals = [...(this.state.kind === "running" ? [] : FATAL), ...all.flatMap((wishes) => wishes.signals)];
    if (all.length > 0 || signals.length > 0) {
      Object.defineProperty(realProcess(), SHARED, { value: this, configurable: true });
      this.#source.listenFor(
        new Set(signals),
        this.state.kind !== "running" || all.some(({ hearsEarly }) => hearsEarly),
      );
    } else this.#letGo();
  }

  #letGo(): void {
    Reflect.deleteProperty(realProcess(), SHARED);
    this.#source.listenFor(undefined, false);
  }

  #inOrder(): Member[] {
    return [...this.#members.keys()].sort((a, b) => RANKS.indexOf(a.rank) - RANKS.indexOf(b.rank));
  }

  #enter(state: ProcessState): void {
    this.state = state;
    this.#change.resolve();
    this.#change = deferred();
  }

  judge(signal: Signal, isShared: boolean): Heard {
    const isHandled = isShared || this.#inOrder().some((member) => member.handles?.(signal));
    if (this.state.kind === "cleaning" && POLITE.includes(signal) && !isHandled) {
      // SIGTERM and SIGHUP often come twice, once for the process and once for its group.
      const cutsShort = signal === "SIGINT" && now() - this.#keyPressedAt > SAME_KEY_PRESS;
      return { signal, effect: cutsShort ? "fatal" : "handled" };
    }
    if (isHandled || signal !== "SIGINT" || !isForeground()) return { signal, effect: isHandled ? "handled" : "fatal" };
    if (this.state.kind === "running") this.#keyPressedAt = now();
    return { signal, effect: "key" };
  }

  hear({ signal, effect }: Heard, wasMissed = false): void {
    for (const member of this.#inOrder()) member.signalled?.(signal, effect !== "handled");
    if (effect === "handled") return;
    if (wasMissed && this.#wasBlocked && signal !== "SIGTSTP") {
      const problem = `${signal} could not be heard until the event loop turned, so synchronous runs may have followed it`;
      whileEnding(() => warn("LATE_SIGNAL", `${problem}. Use the async verbs.`));
    }
    if (signal === "SIGTSTP") this.#suspend();
    else if (effect === "key") this.#interrupt();
    else this.end(signal);
  }

  /** Acts on the signals that have come since the event loop last turned. It is called before anything starts. */
  catchUp(): void {
    for (const heard of this.#source.takeEarly()) if (heard.effect !== "handled" || thread.caller) this.hear(heard);
  }

  /** Takes those signals for the thread of a synchronous run, which acts on them in our place. */
  delegate(): Heard[] {
    const { state } = this;
    const isOverdue = state.kind === "cleaning" && now() > state.deadline;
    const taken = this.#source.takeEarly();
    for (const { signal, effect } of taken)
      if (effect !== "handled") for (const member of this.#inOrder()) member.signalled?.(signal, false);
    return isOverdue ? [...taken, { signal: state.signal, effect: "fatal" }] : taken;
  }

  keepDefaultHandlers(): () => void {
    return keepDefaultHandlers(onProcessEnd);
  }

  noteBlocked(): void {
    if (this.#wasBlocked) return;
    this.#wasBlocked = true;
    void twoTurns().then(() => {
      this.#wasBlocked = false;
    });
  }

  #suspend(): void {
    for (const member of this.#inOrder()) member.suspended?.(true);
    this.#source.suspend();
    for (const member of this.#inOrder()) member.suspended?.(false);
  }

  #interrupt(): void {
    const isFirst = this.state.kind === "running";
    if (isFirst) this.#enter({ kind: "interrupted" });
    const answers = this.#inOrder().map((member) => member.interrupted?.());
    if (!isFirst) return;
    void Promise.all(answers).then((carryOn) => {
      if (this.state.kind !== "interrupted") return;
      if (carryOn.includes(true)) this.#survive();
      else this.end("SIGINT");
    });
  }

  /** Has the script clean up, and die of the signal. During a clean-up, this cuts it short. */
  end(signal: Signal): void {
    const { state } = this;
    if (state.kind === "ended") return;
    if (state.kind === "cleaning") this.#die(state.signal);
    else if (this.#inOrder().some((member) => member.hasCleanUp?.(signal))) void this.#cleanUp(signal);
    else this.#die(signal);
  }

  async #cleanUp(signal: Signal): Promise<void> {
    for (const rank of RANKS) {
      const members = this.#inOrder().filter((member) => member.rank === rank && member.cleanUp);
      if (members.length === 0 && rank !== "runs") continue;
      const limit = rank === "runs" ? Number.POSITIVE_INFINITY : CLEAN_UP_TIME;
      this.#enter({ kind: "cleaning", signal, rank, deadline: now() + limit });
      const overdue = deferred();
      const timer = new Timer(limit, () => {
        whileEnding(() => warn("SKIPPED_CLEAN_UP", `The clean-up did not finish within ${formatDuration(limit)}.`));
        overdue.resolve();
      });
      await Promise.race([Promise.all(members.map((each) => each.cleanUp?.(signal))), overdue.promise, this.changed]);
      timer.cancel();
      if (this.state.kind !== "cleaning") return;
    }
    this.#die(signal);
  }

  exiting(signal?: Signal): void {
    whileEnding(() => {
      for (const member of this.#inOrder()) member.ending?.(signal);
    });
  }

  #die(signal: Signal): void {
    this.#enter({ kind: "ended" });
    this.exiting(signal);
    // The script dies of the first signal, whatever has come since.
    this.#source.takeEarly();
    this.#letGo();
    this.#source.raise(signal);
    void twoTurns().then(() => this.#survive());
  }

  #survive(): void {
    this.#enter({ kind: "running" });
    for (const member of this.#inOrder()) member.survived?.();
    this.#listen();
  }
}

export function isForeground(): boolean {
  return platform.processTable()?.isForeground() ?? stdinIsTerminal();
}

/** The thread of a synchronous run hears no signal itself, and asks the one that waits for it. */
const CALLERS_SIGNALS: SignalSource = {
  listenFor: ignore,
  hearEarly: () => true,
  takeEarly: () => (thread.caller?.takeSignals() ?? []) as Heard[],
  raise: ignore,
  suspend: ignore,
};

const ownOwner = lazy(() => new Owner(thread.caller && CALLERS_SIGNALS));

/** All copies of pipewright in a process share the owner of the one that came first. */
export function owner(): Owner {
  return Reflect.get(realProcess(), SHARED) ?? ownOwner();
}

/** Calls `hook` if the process ends before the returned function is called: before the runs are ended, or after. */
export function onProcessEnd(hook: () => void, rank: "first" | "last" = "first", signals = FATAL): () => void {
  return owner().join({ rank, ending: hook }, signals).leave;
}
