import { constants } from "node:os";
import { runInThisContext } from "node:vm";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { deferred } from "../../base/promise.js";
import { defer, now, twoTurns } from "../../base/timer.js";

/**
 * Hears of what happens to the parent process. Copies of pipewright in one process call each other's listeners,
 * so these methods have to stay as they are.
 */
export interface ParentListener {
  /** The parent has had a signal, and may yet survive it. */
  signalled(signal: NodeJS.Signals): void;
  /** The parent is about to be suspended, or has been resumed. */
  suspended(on: boolean): void;
  /** Ctrl-C was pressed, perhaps once more. Resolves with whether the script should carry on. Never rejects. */
  interrupted(): Promise<boolean>;
  /** The parent is going to die of a signal. It first waits for the promise, if there is one, which never rejects. */
  cleanUp?(signal: NodeJS.Signals): Promise<unknown> | undefined;
  /** The parent is ending, and will not return to its event loop. */
  ending(signal: NodeJS.Signals | undefined): void;
  /** The parent lives on after `interrupted` or `ending`. */
  survived(): void;
}

/** Jest gives each test file a copy of `process`, which hears no signal and no exit. */
export const realProcess: () => NodeJS.Process = lazy(() => orElse(process, () => runInThisContext("process")));

/**
 * The signals that end a Node process, and that a listener can safely catch. Those that a fault raises are not among
 * them: SIGTRAP, SIGABRT and SIGSYS. With a listener, the faulting instruction would be tried again and again.
 */
const FATAL = (
  process.platform === "win32"
    ? "SIGHUP SIGINT SIGTERM"
    : "SIGHUP SIGINT SIGTERM SIGQUIT SIGALRM SIGVTALRM SIGXCPU SIGUSR2 SIGIO SIGPWR SIGSTKFLT"
)
  .split(" ")
  .filter((name) => name in constants.signals) as NodeJS.Signals[];

/** The signals that ask the script to end, and so leave it time to clean up. */
const POLITE: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP"];

/** npm and its like pass on a Ctrl-C that the script has had from the terminal too. A repeat within this many milliseconds is that. */
const SAME_KEY_PRESS = 200;

export interface HookOptions {
  /** Whether a SIGINT that comes now is likely to be a Ctrl-C, which the stages have had as well. */
  isForeground(): boolean;
  /** Called before the signals are listened to. What it gives is called when the listening ends. */
  saveHandlers(): () => void;
}

/** The one set of listeners on `process` that all copies of pipewright share. Nothing of `process` is patched. */
export class ParentHooks {
  readonly #host = realProcess();
  readonly #listeners = new Set<ParentListener>();
  readonly #options: HookOptions;
  readonly #handlers = new Map<NodeJS.Signals, () => void>();
  #undo: (() => void)[] = [];
  #interruption: Promise<void> | undefined;
  #interruptedAt = Number.NEGATIVE_INFINITY;
  /** Set during the clean-up after a signal. */
  #cutShort: (() => void) | undefined;

  constructor(options: HookOptions) {
    this.#options = options;
  }

  /** The hooks that are in place, or new ones. */
  static shared(options: HookOptions): ParentHooks {
    return (Reflect.get(realProcess(), SHARED) as ParentHooks | undefined) ?? new ParentHooks(options);
  }

  add(listener: ParentListener): void {
    if (this.#undo.length === 0) this.#install();
    this.#listeners.add(listener);
  }

  delete(listener: ParentListener): void {
    if (this.#listeners.delete(listener) && this.#listeners.size === 0) this.#uninstall();
  }

  /** From now on, also reports Ctrl-Z. Only stages outside the parent's process group need that. */
  watchSuspension(): void {
    if ("SIGTSTP" in constants.signals && !this.#handlers.has("SIGTSTP")) this.#listen("SIGTSTP");
  }

  #install(): void {
    const host = this.#host;
    const onExit = (): void => this.#tell((listener) => listener.ending(undefined));
    // Deno emits no "exit" after an uncaught error.
    const onUncaught = (): unknown => host.listenerCount("uncaughtException") > 0 || onExit();
    Object.defineProperty(host, SHARED, { value: this, configurable: true });
    this.#undo = [
      this.#options.saveHandlers(),
      () => Reflect.deleteProperty(host, SHARED),
      () => host.off("exit", onExit).off("uncaughtExceptionMonitor", onUncaught),
    ];
    host.on("exit", onExit);
    if (host.versions.deno) host.on("uncaughtExceptionMonitor", onUncaught);
    // Some runtimes refuse some signals.
    for (const signal of FATAL) orElse(undefined, () => this.#listen(signal));
  }

  #uninstall(): void {
    for (const [signal, handler] of this.#handlers) this.#host.off(signal, handler);
    this.#handlers.clear();
    for (const undo of this.#undo.splice(0)) undo();
  }

  #tell(call: (listener: ParentListener) => void): void {
    for (const listener of [...this.#listeners]) call(listener);
  }

  #listen(signal: NodeJS.Signals): void {
    const handler = this.#handlers.get(signal) ?? (() => this.#onSignal(signal));
    // First, so that it can count the other listeners before a `once` listener has left.
    if (!this.#host.listeners(signal).includes(handler)) this.#host.prependListener(signal, handler);
    this.#handlers.set(signal, handler);
  }

  #onSignal(signal: NodeJS.Signals): void {
    this.#tell((listener) => listener.signalled(signal));
    if (this.#cutShort && POLITE.includes(signal)) {
      // SIGTERM and SIGHUP often come twice, once for the process and once for its group.
      if (signal === "SIGINT" && now() - this.#interruptedAt > SAME_KEY_PRESS) this.#cutShort();
      return;
    }
    const others = this.#host.listenerCount(signal) - 1;
    if (others > 0 && (signal === "SIGTSTP" || others !== signalExitCount(this.#host))) this.#stepAside(signal);
    else if (signal === "SIGTSTP") this.#suspend();
    else if (signal === "SIGINT" && this.#options.isForeground()) this.#interrupt();
    else if (!this.#cleanUp(signal)) this.#die(signal);
  }

  /** Says whether there is anything to clean up, in which case the process dies after that. */
  #cleanUp(signal: NodeJS.Signals): boolean {
    const work = POLITE.includes(signal) ? [...this.#listeners].flatMap((each) => each.cleanUp?.(signal) ?? []) : [];
    if (work.length === 0) return false;
    const cut = deferred();
    this.#cutShort = cut.resolve;
    void Promise.race([Promise.all(work), cut.promise]).then(() => {
      this.#cutShort = undefined;
      this.#dieLate(signal);
    });
    return true;
  }

  #dieLate(signal: NodeJS.Signals): void {
    this.#die(signal);
    // signal-exit kept quiet while our listener was there.
    this.#host.emit(signal, signal);
  }

  /**
   * Lets the program's own listeners decide, as if ours were not there. Many count the listeners, remove theirs and
   * send the signal again. So ours returns the moment that the last has gone, and hears that second signal.
   */
  #stepAside(signal: NodeJS.Signals): void {
    const host = this.#host;
    const comeBack = (): void => {
      host.off("removeListener", onRemoval);
      if (this.#handlers.has(signal)) this.#listen(signal);
    };
    const onRemoval = (event: string | symbol): unknown =>
      event === signal && host.listenerCount(signal) === 0 && comeBack();
    host.off(signal, this.#handlers.get(signal) as () => void).on("removeListener", onRemoval);
    defer(comeBack);
  }

  #suspend(): void {
    this.#tell((listener) => listener.suspended(true));
    this.#host.off("SIGTSTP", this.#handlers.get("SIGTSTP") as () => void);
    // This returns when the process is resumed.
    this.#host.kill(this.#host.pid, "SIGTSTP");
    this.#listen("SIGTSTP");
    this.#tell((listener) => listener.suspended(false));
  }

  #interrupt(): void {
    if (!this.#interruption) this.#interruptedAt = now();
    const answers = [...this.#listeners].map((listener) => listener.interrupted());
    this.#interruption ??= Promise.all(answers).then((carryOn) => {
      this.#interruption = undefined;
      if (this.#cutShort) return;
      if (carryOn.includes(true)) this.#tell((listener) => listener.survived());
      else if (!this.#cleanUp("SIGINT")) this.#dieLate("SIGINT");
    });
  }

  /** Ends the runs, and then the process. Where signal-exit listens, it runs its hooks and sends the signal itself. */
  #die(signal: NodeJS.Signals): void {
    const host = this.#host;
    const listeners = [...this.#listeners];
    for (const listener of listeners) listener.ending(signal);
    this.#listeners.clear();
    this.#uninstall();
    // Windows cannot send SIGHUP.
    if (host.listenerCount(signal) === 0) host.kill(host.pid, host.platform === "win32" ? "SIGINT" : signal);
    // The kernel spares pid 1 every signal that it has no handler for.
    if (host.pid === 1) defer(() => host.exit(128 + constants.signals[signal]));
    // A signal-exit hook can call the exit off.
    void twoTurns().then(() => {
      for (const listener of listeners) listener.survived();
    });
  }
}

const SHARED = Symbol.for("pipewright.parentHooks");

/** How many listeners of each signal are signal-exit's. Versions 3 and 4 publish this, to recognise each other by. */
function signalExitCount(host: NodeJS.Process): number {
  const emitters = [
    Reflect.get(host, "__signal_exit_emitter__"),
    orElse(undefined, () => Reflect.get(runInThisContext("globalThis"), Symbol.for("signal-exit emitter"))),
  ];
  return emitters.reduce((sum, emitter) => sum + (emitter?.count ?? 0), 0);
}
