import { constants } from "node:os";

export type Signal = NodeJS.Signals;

/**
 * The signals that end a Node process, and that a listener can safely catch. Those that a fault raises are not among
 * them: SIGTRAP, SIGABRT and SIGSYS. With a listener, the faulting instruction would be tried again and again.
 */
export const FATAL = (
  process.platform === "win32"
    ? "SIGHUP SIGINT SIGTERM"
    : "SIGHUP SIGINT SIGTERM SIGQUIT SIGALRM SIGVTALRM SIGXCPU SIGUSR2 SIGIO SIGPWR SIGSTKFLT"
)
  .split(" ")
  .filter((name) => name in constants.signals) as readonly Signal[];

/** The signals that ask the script to end, and so leave it time to clean up. */
export const POLITE: readonly Signal[] = ["SIGINT", "SIGTERM", "SIGHUP"];

/** The order in which members clean up, and in which they hear of the end: innermost first. */
export const RANKS = ["first", "runs", "bodies", "traps", "last"] as const;
export type Rank = (typeof RANKS)[number];

export type ProcessState =
  | { readonly kind: "running" }
  /** Ctrl-C was pressed. The stages have had it too, and one that reads the terminal may yet handle it. */
  | { readonly kind: "interrupted" }
  /** The script will die of the signal. The members of one rank are cleaning up, until the deadline at most. */
  | { readonly kind: "cleaning"; readonly signal: Signal; readonly rank: Rank; readonly deadline: number }
  /** The signal has been raised again. Only another library's hook can still call that off. */
  | { readonly kind: "ended" };

/** A signal, and what it means: somebody deals with it, it is a key that the stages have had too, or it ends the script. */
export interface Heard {
  readonly signal: Signal;
  readonly effect: "handled" | "key" | "fatal";
}

/**
 * A part of the library that has to hear how the process ends. No promise that it gives may reject.
 * Copies of pipewright in one process share one owner, so a method here or on the owner may be added but never changed.
 */
export interface Member {
  readonly rank: Rank;
  /** Whether it deals with this signal itself, so that the script does not die of it. */
  handles?(signal: Signal): boolean;
  /** The script has had a signal. It may yet survive one that is fatal, if that is Ctrl-C. */
  signalled?(signal: Signal, isFatal: boolean): void;
  /** The script is about to be suspended, or has been resumed. */
  suspended?(on: boolean): void;
  /** Ctrl-C was pressed, perhaps once more. Resolves with whether the script should carry on. */
  interrupted?(): Promise<boolean>;
  /** If no member has any, the script dies at once. */
  hasCleanUp?(signal: Signal): boolean;
  cleanUp?(signal: Signal): Promise<unknown>;
  /** The process is ending, and will not return to its event loop. */
  ending?(signal: Signal | undefined): void;
  /** The script lives on after `interrupted` or `ending`. */
  survived?(): void;
}

export interface Membership {
  /** Changes which signals are listened to for it. While one is, a loop that never yields cannot be ended by it. */
  listenFor(signals: readonly Signal[]): void;
  /** From now on, signals are also heard before the event loop turns. Says whether that can be done here. */
  hearEarly(): boolean;
  leave(): void;
}

/** Where an owner's signals come from. */
export interface SignalSource {
  /** `undefined` lets go of the process altogether. */
  listenFor(signals: ReadonlySet<Signal> | undefined, hearsEarly: boolean): void;
  /** Says whether it can. */
  hearEarly(): boolean;
  /** The signals that have come, and that the event loop has yet to deliver. */
  takeEarly(): Heard[];
  raise(signal: Signal): void;
  suspend(): void;
}
