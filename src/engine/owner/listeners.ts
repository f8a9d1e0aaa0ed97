// The library's only listeners for signals, and the only code that sends one to the process itself.

import { constants } from "node:os";
import { runInThisContext } from "node:vm";
import { orElse } from "../../base/errors.js";
import { inMicrotask } from "../../base/timer.js";
import { realProcess } from "../parent/real-process.js";
import { type EarlySignals, hearSignalsEarly } from "./early-signals.js";
import { hiddenListeners } from "./hidden-listeners.js";
import type { Heard, Signal, SignalSource } from "./member.js";

export interface ProcessListener {
  /** `isShared` says that the script or another library has a handler for the signal. */
  judge(signal: Signal, isShared: boolean): Heard;
  /** `wasMissed` says that there was no way to hear the signal any sooner. */
  hear(heard: Heard, wasMissed: boolean): void;
  /** The event loop has nothing left to do. */
  idle(): void;
  exiting(): void;
  /** Called before signals are listened to. Gives the function that makes up for what listening has changed. */
  keepDefaultHandlers(): () => void;
}

export class Listeners implements SignalSource {
  readonly #host = realProcess();
  readonly #owner: ProcessListener;
  readonly #handlers = new Map<Signal, () => void>();
  #unwatchExit: (() => void) | undefined;
  #restoreDefaults: (() => void) | undefined;
  #early: EarlySignals | undefined;
  /** Each signal arrives twice, early and through the event loop. These have been acted on, and will come again. */
  #taken: Signal[] = [];

  constructor(owner: ProcessListener) {
    this.#owner = owner;
  }

  listenFor(signals: ReadonlySet<Signal> | undefined, hearsEarly: boolean): void {
    const host = this.#host;
    const takesDefaults = signals?.has("SIGINT") || signals?.has("SIGTERM");
    if (signals) this.#unwatchExit ??= this.#watchExit();
    if (takesDefaults) this.#restoreDefaults ??= this.#owner.keepDefaultHandlers();
    for (const [signal, handler] of this.#handlers) {
      if (signals?.has(signal)) continue;
      host.off(signal, handler);
      this.#handlers.delete(signal);
      this.#taken = this.#taken.filter((each) => each !== signal);
    }
    // Some runtimes refuse some signals.
    for (const signal of signals ?? []) if (!this.#handlers.has(signal)) orElse(undefined, () => this.#listen(signal));
    const late = hearsEarly ? undefined : this.#early?.close();
    if (late) this.#early = undefined;
    if (!takesDefaults) this.#restoreDefaults = void this.#restoreDefaults?.();
    if (!signals) this.#unwatchExit = void this.#unwatchExit?.();
    // Nobody is left to hear these, and without us they would have ended the process.
    for (const signal of late ?? []) if (host.listenerCount(signal) === 0) this.raise(signal);
  }

  #watchExit(): () => void {
    const host = this.#host;
    const onExit = (): void => this.#owner.exiting();
    // Deno emits no "exit" after an uncaught error.
    const onUncaught = (): unknown => host.listenerCount("uncaughtException") > 0 || onExit();
    const onIdle = (): void => this.#owner.idle();
    host.on("exit", onExit).on("beforeExit", onIdle);
    if (host.versions.deno) host.on("uncaughtExceptionMonitor", onUncaught);
    return () => host.off("exit", onExit).off("beforeExit", onIdle).off("uncaughtExceptionMonitor", onUncaught);
  }

  hearEarly(): boolean {
    // With no descriptor to spare, the event loop still hears.
    this.#early ??= orElse(undefined, hearSignalsEarly);
    return this.#early !== undefined;
  }

  takeEarly(): Heard[] {
    return (this.#early?.take() ?? []).map((signal) => {
      this.#answerLauncher(signal);
      const heard = this.#owner.judge(signal, this.#isShared(signal));
      // Whoever handles a signal hears of it from the event loop.
      if (heard.effect !== "handled") this.#taken.push(signal);
      return heard;
    });
  }

  #listen(signal: Signal): void {
    const handler = this.#handlers.get(signal) ?? (() => this.#onSignal(signal));
    // First, so that it can count the other listeners before a `once` listener has left.
    if (!this.#host.listeners(signal).includes(handler)) this.#host.prependListener(signal, handler);
    this.#handlers.set(signal, handler);
  }

  #onSignal(signal: Signal): void {
    if (this.#taken.includes(signal)) {
      this.#taken.splice(this.#taken.indexOf(signal), 1);
      return;
    }
    const wasMissed = !this.#early?.forget(signal);
    const isShared = this.#isShared(signal);
    this.#answerLauncher(signal);
    this.#owner.hear(this.#owner.judge(signal, isShared), wasMissed);
    if (isShared && this.#handlers.has(signal)) this.#stepAside(signal);
  }

  dismissHandlers(): void {
    for (const [signal, own] of this.#handlers)
      for (const listener of this.#host.listeners(signal)) if (listener !== own) this.#host.off(signal, listener);
  }

  isWatched(): boolean {
    return hiddenListeners("SIGTERM").length > 0;
  }

  /** tsx kills a script that has not confirmed a signal within 60 ms. Stopping, or a synchronous run, takes longer. */
  #answerLauncher(signal: Signal): void {
    if (this.#host.listenerCount(signal) > 0) for (const listener of hiddenListeners(signal)) listener(signal);
  }

  #isShared(signal: Signal): boolean {
    const host = this.#host;
    const others = host.listeners(signal).filter((each) => each !== this.#handlers.get(signal)).length;
    return others > 0 && (signal === "SIGTSTP" || others !== passiveListeners(host));
  }

  /**
   * Lets the program's own listeners decide, as if ours were not there. Many count the listeners, remove theirs and
   * send the signal again. So ours returns the moment that the last has gone, and hears that second signal.
   */
  #stepAside(signal: Signal): void {
    const host = this.#host;
    const comeBack = (): void => {
      host.off("removeListener", onRemoval);
      if (this.#handlers.has(signal)) this.#listen(signal);
    };
    const onRemoval = (event: string | symbol): unknown =>
      event === signal && host.listenerCount(signal) === 0 && comeBack();
    host.off(signal, this.#handlers.get(signal) as () => void).on("removeListener", onRemoval);
    inMicrotask(comeBack);
  }

  /** Returns when the process is resumed. */
  suspend(): void {
    this.#host.off("SIGTSTP", this.#handlers.get("SIGTSTP") as () => void);
    this.#host.kill(this.#host.pid, "SIGTSTP");
    this.#listen("SIGTSTP");
  }

  raise(signal: Signal): void {
    const host = this.#host;
    for (const listener of hiddenListeners(signal)) host.off(signal, listener);
    // signal-exit kept quiet while our listener was there. It now runs its hooks, and sends the signal itself.
    if (host.listenerCount(signal) > 0) host.emit(signal, signal);
    // Windows cannot send SIGHUP.
    else host.kill(host.pid, host.platform === "win32" ? "SIGINT" : signal);
    // The kernel spares pid 1 every signal that it has no handler for.
    if (host.pid === 1) host.exit(128 + constants.signals[signal]);
  }
}

/**
 * How many listeners of each signal only clean up, and then die of it. Versions 3 and 4 of signal-exit publish their
 * number, to recognise each other by.
 */
function passiveListeners(host: NodeJS.Process): number {
  const emitters = [
    Reflect.get(host, "__signal_exit_emitter__"),
    orElse(undefined, () => Reflect.get(runInThisContext("globalThis"), Symbol.for("signal-exit emitter"))),
  ];
  return emitters.reduce((sum, emitter) => sum + (emitter?.count ?? 0), 0);
}
