import { nodeThreads } from "./lazy.js";

/** What the helper thread of the synchronous verbs has the thread that waits for it do. */
export interface Caller {
  /** It is the main thread, which is never terminated. */
  readonly isMain: boolean;
  /** What the script has written to this output has not all left it. */
  hasQueued(fd: number): boolean;
  /** The signals that have come since the last call, each with what it means. */
  takeSignals(): readonly object[];
  warn(concern: string, message: string): void;
  /** A program has asked for a value to be masked. */
  requestMask(value: string): void;
  trace(name: string, events: readonly object[]): void;
}

/** `caller` is set only in that helper thread. */
export const thread: { caller: Caller | undefined } = { caller: undefined };

/** Whether this thread is never terminated in the middle of a run, and may close descriptors that `fs` did not open. */
export function isStableThread(): boolean {
  return thread.caller?.isMain ?? nodeThreads().isMainThread;
}
