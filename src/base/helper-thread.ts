import { nodeThreads } from "./lazy.js";

/** What the helper thread of the synchronous verbs has the thread that waits for it do. */
export interface Caller {
  warn(concern: string, message: string): void;
  trace(name: string, events: readonly object[]): void;
}

/** `caller` is set only in that helper thread. */
export const thread: { caller: Caller | undefined } = { caller: undefined };

/** Whether this thread is never terminated in the middle of a run, and may close descriptors that `fs` did not open. */
export function isStableThread(): boolean {
  return thread.caller !== undefined || nodeThreads().isMainThread;
}
