// The one owner of the process: it hears signals, and decides how the script ends. docs/lifetime.md states its rule.

import { thread } from "../../base/helper-thread.js";
import { lazy } from "../../base/lazy.js";
import { deferred, ignore } from "../../base/promise.js";
import { now, sleep, Timer, twoTurns } from "../../base/timer.js";
import { warn, whileEnding } from "../../base/warn.js";
import { realProcess } from "../parent/real-process.js";
import { scriptIsRaw, stdinIsTerminal } from "../parent/terminal.js";
import { platform } from "../platform/current.js";
import { keepDefaultHandlers } from "./default-handlers.js";
import { exitProcess } from "./exit.js";
import type { ProcessListener } from "./listeners.js";
import { Listeners } from "./listeners.js";
import type { Heard, Member, Membership, ProcessEnd, ProcessState, Signal, SignalSource } from "./member.js";
import { endsScript, FATAL, POLITE, RANKS } from "./member.js";

/** Milliseconds for all clean-up, from when the stopped programs are gone. */
export const CLEAN_UP_TIME = 30_000;

/** npm and its like pass on a signal that the script has had with its process group too. A repeat within this many milliseconds is that. */
const SAME_SIGNAL = 200;

/**
 * tsx kills a script that does not confirm a signal within 30 ms. When npm passes Ctrl-C on to it, it sends that once
 * more after 30 ms. Stopping blocks the thread for longer, so it is put off by this many milliseconds.
 */
const LAUNCHER_TIME = 150;

const SHARED = Symbol.for("pipewright.owner.2");

interface Subscription {
  signals: readonly Signal[];
  hearsEarly: boolean;
}

export class Owner implements ProcessListener {
  state: ProcessState = { kind: "running" };
  readonly #members = new Map<Member, Subscription>();
  readonly #source: SignalSource;
  #change = deferred();
  #signalledAt = Number.NEGATIVE_INFINITY;
  /** A synchronous run has kept the event loop from turning. */
  #wasBlocked = false;

  constructor(source?: SignalSource) {
    this.#source = source ?? new Listeners(this);
  }

  /** Resolves at the next change of state. */
  get changed(): Promise<void> {
    return this.#change.promise;
  }

  get isWatched(): boolean {
    return this.#source.isWatched();
  }

  /** Removes the script's own handlers for the signals that are listened for, as replacing the process would. */
  dismissHandlers(): void {
    this.#source.dismissHandlers();
  }

  /** Once the last member has left, `process` is as it was. */
  join(member: Member, signals = FATAL): Membership {
    const subscription: Subscription = { signals, hearsEarly: false };
    this.#members.set(member, subscription);
    this.#listen();
    return {
      listenFor: (others) => {
        subscription.signals = others;
        this.#listen();
      },
      hearEarly: () => {
        subscription.hearsEarly = this.#source.hearEarly();
        return subscription.hearsEarly;
      },
      leave: () => this.#members.delete(member) && this.#listen(),
    };
  }

  #listen(): void {
    if (this.state.kind === "ended") return;
    const all = [...this.#members.values()];
    // A script that is on its way out still has to hear a second Ctrl-C.
    const signals = [
      ...(this.state.kind === "running" ? [] : FATAL),
      ...all.flatMap((subscription) => subscription.signals),
    ];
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
    if (isHandled) return { signal, effect: "handled" };
    const isRepeat = now() - this.#signalledAt <= SAME_SIGNAL;
    // SIGTERM and SIGHUP often come twice, once for the process and once for its group.
    if (this.state.kind === "cleaning" && POLITE.includes(signal))
      return { signal, effect: signal === "SIGINT" && !isRepeat ? "fatal" : "repeat" };
    if (signal === "SIGINT" && isRepeat) return { signal, effect: "repeat" };
    // A raw terminal sends no signal. A spinner that has read the key sends one to the script alone.
    const isKey = signal === "SIGINT" && isForeground() && !scriptIsRaw();
    if (POLITE.includes(signal)) this.#signalledAt = now();
    return { signal, effect: isKey ? "key" : "fatal" };
  }

  hear({ signal, effect }: Heard, wasMissed = false): void {
    if (effect === "repeat") return;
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
    const taken = this.#source.takeEarly();
    for (const { signal } of taken.filter(endsScript))
      for (const member of this.#inOrder()) member.signalled?.(signal, false);
    const isOverdue = state.kind === "cleaning" && now() > state.deadline;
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
    void Promise.all([...answers, this.isWatched && sleep(LAUNCHER_TIME)]).then((carryOn) => {
      if (this.state.kind !== "interrupted") return;
      if (carryOn.includes(true)) this.#survive();
      else this.end("SIGINT");
    });
  }

  /** Has the script clean up, and die of the signal. During a clean-up, this cuts it short. */
  end(signal: Signal): void {
    const { state } = this;
    if (state.kind === "ended") return;
    if (state.kind === "cleaning") this.#die(state.signal, now() > state.deadline ? "deadline" : "signal");
    else if (this.#inOrder().some((member) => member.hasCleanUp?.(signal))) void this.#cleanUp(signal);
    else this.#die(signal);
  }

  /** Ends a clean-up that will never get back to the event loop. */
  endNow(): void {
    if (this.state.kind === "cleaning") this.#die(this.state.signal);
  }

  async #cleanUp(signal: Signal): Promise<void> {
    const state: ProcessState = { kind: "cleaning", signal, deadline: now() + CLEAN_UP_TIME };
    this.#enter(state);
    const stopped = this.#inOrder().map((member) => member.stop?.(signal));
    // Stopping takes a moment, and a repeat that has come meanwhile is heard only now.
    this.#signalledAt = now();
    void Promise.all(stopped).then(() => {
      state.deadline = now() + CLEAN_UP_TIME;
      new Timer(CLEAN_UP_TIME, () => this.state === state && this.#die(signal, "deadline")).keepAlive(false);
    });
    for (const rank of RANKS) {
      await Promise.all(this.#inOrder().map((member) => member.rank === rank && member.cleanUp?.()));
      if (this.state !== state) return;
    }
    this.#die(signal);
  }

  /** Ends a script that has failed. */
  async exit(code: number): Promise<never> {
    return this.#inOrder().some((member) => member.takesExit?.(code)) ? new Promise(ignore) : exitProcess(code);
  }

  idle(): void {
    const { state } = this;
    if (this.#inOrder().some((member) => member.idle?.())) return;
    // The clean-up waits for something that will never come.
    if (state.kind === "cleaning") this.#die(state.signal, "deadline");
  }

  exiting(end: ProcessEnd = {}): void {
    whileEnding(() => {
      for (const member of this.#inOrder()) member.ending?.(end);
    });
  }

  #die(signal: Signal, cutShortBy?: ProcessEnd["cutShortBy"]): void {
    this.#enter({ kind: "ended" });
    this.exiting({ signal, cutShortBy });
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
  isWatched: () => false,
  dismissHandlers: ignore,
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
