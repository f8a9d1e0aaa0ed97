export type Signal = NodeJS.Signals;

/**
 * The signals that end a Node process, and that a listener can safely catch. Those that a fault raises are not among
 * them: SIGTRAP, SIGABRT and SIGSYS. With a listener, the faulting instruction would be tried again and again.
 */
export const FATAL = [
  ...["SIGHUP", "SIGINT", "SIGTERM"],
  ...(process.platform === "win32" ? [] : ["SIGQUIT", "SIGALRM", "SIGVTALRM", "SIGXCPU", "SIGUSR2"]),
  // macOS and the BSDs ignore SIGIO, and lack the others.
  ...(process.platform === "linux" ? ["SIGIO", "SIGPWR", "SIGSTKFLT"] : []),
] as readonly Signal[];

/** The signals that ask the script to end, and so leave it time to clean up. */
export const POLITE: readonly Signal[] = ["SIGINT", "SIGTERM", "SIGHUP"];

/** The order in which members clean up, and in which they hear of the end: innermost first. */
export const RANKS = ["first", "script", "traps", "last"] as const;
export type Rank = (typeof RANKS)[number];

export type ProcessState =
  | { readonly kind: "running" }
  /** Ctrl-C was pressed. The stages have had it too, and one that reads the terminal may yet handle it. */
  | { readonly kind: "interrupted" }
  /** The script will die of the signal. The members are cleaning up, until the deadline at most. */
  | { readonly kind: "cleaning"; readonly signal: Signal; deadline: number }
  /** The signal has been raised again. Only another library's hook can still call that off. */
  | { readonly kind: "ended" };

/**
 * A signal, and what it means: somebody deals with it, it only repeats the last, it is a key that the stages have had
 * too, or it ends the script.
 */
export interface Heard {
  readonly signal: Signal;
  readonly effect: "handled" | "repeat" | "key" | "fatal";
}

export const endsScript = ({ effect }: Heard): boolean => effect === "key" || effect === "fatal";

/** How the process ends: by a signal, or else by an exit. */
export interface ProcessEnd {
  readonly signal?: Signal | undefined;
  /** Set if the clean-up has not finished: its time is up, or the user will not wait. */
  readonly cutShortBy?: "deadline" | "signal" | undefined;
}

/**
 * A part of the library that has to hear how the process ends. No promise that it gives may reject.
 * Copies of pipewright in one process share one owner, so a change to a method here or on the owner needs a new `SHARED` key.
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
  /** Stops all work at once. Resolves when its programs are gone, and the time for clean-up begins. */
  stop?(signal: Signal): unknown;
  /** Resolves when it has cleaned up. The members do so one after another. */
  cleanUp?(): Promise<unknown>;
  /** The event loop has nothing left to do. Says whether it has given it something. */
  idle?(): boolean;
  /** The script has failed with this code. Says whether it will end the process itself, after a clean-up of its own. */
  takesExit?(code: number): boolean;
  /** The process is ending, and will not return to its event loop. */
  ending?(end: ProcessEnd): void;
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
  /** Whether a launcher has a listener in this process, and expects it to answer. */
  isWatched(): boolean;
  dismissHandlers(): void;
  raise(signal: Signal): void;
  suspend(): void;
}
