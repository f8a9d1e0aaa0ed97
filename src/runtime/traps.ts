import { ignore } from "../base/promise.js";

/** What a translated function gives. Nothing means 0. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement has to fit
export type ExitStatus = number | void;

/** Translated code: a function, or the body of a subshell. */
export type Block = () => ExitStatus | Promise<ExitStatus>;

/** A shell's handlers by their event, and how far those for signals have got. */
export class Traps extends Map<string, Block> {
  /** What `trap -p` shows. A subshell shows its parent's until it sets one of its own. */
  readonly texts: Map<string, string>;
  /** Set while a trap runs: the status from before it, which a bare `return` keeps. */
  statusBefore: number | undefined;
  /** The handlers of signals, which finish before the next command. It never settles once the script is ending. */
  pending: Promise<unknown> | undefined;
  /** The ends of those handlers, outermost first. One that interrupts another finishes before that goes on. */
  readonly running: Promise<void>[] = [];
  /** The handlers that have not begun, by their signal. */
  queued: Map<string, Block> | undefined;
  /** Ends a `wait` with this status. */
  interruptWait: (status: number) => void = ignore;

  constructor(parent: Traps | undefined) {
    super();
    this.texts = new Map(parent?.texts);
  }

  /** Keeps the shell from its next command until `promise` has settled. */
  pauseFor(promise: Promise<unknown>): void {
    const all = Promise.all([this.pending, promise]).then(() => {
      if (this.pending === all) this.pending = undefined;
    });
    this.pending = all;
  }
}
