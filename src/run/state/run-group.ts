import { AsyncLocalStorage } from "node:async_hooks";
import type { Activity } from "../../display/activity.js";

/** Runs that are stopped together: those that the functions of one `parallel()` start. */
export interface RunGroup {
  /** Once it has aborted, no further run may start. */
  readonly gate: AbortSignal;
  readonly runs: Set<{ stop(): Promise<unknown> }>;
}

/** What the runs that some code starts belong to. */
export interface Belonging {
  readonly groups: readonly RunGroup[];
  /** The innermost step or job that is shown. */
  readonly activity: Activity | undefined;
  /** Aborts when that code should give up. */
  readonly signal: AbortSignal | undefined;
}

const NOWHERE: Belonging = { groups: [], activity: undefined, signal: undefined };

/** It is made at first use, because tracking async context slows every promise of the process. */
let storage: AsyncLocalStorage<Belonging> | undefined;

export function currentBelonging(): Belonging {
  return storage?.getStore() ?? NOWHERE;
}

/** Calls `body` so that every run it starts, now or later, belongs there. */
export function belongingTo<Value>(belonging: Belonging, body: () => Value): Value {
  storage ??= new AsyncLocalStorage();
  return storage.run(belonging, body);
}
