import { AsyncLocalStorage } from "node:async_hooks";
import type { CallSite } from "../../base/call-site.js";
import type { Activity } from "../../display/activity.js";
import type { Place } from "./place.js";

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
  readonly place: Place | undefined;
  readonly usage: Usage | undefined;
}

/** What a function has done with pipelines. One that builds some and runs none has lost an `await`. */
export interface Usage {
  readonly outer: Usage | undefined;
  builtAt: CallSite | undefined;
  hasUsed: boolean;
}

const NOWHERE: Belonging = { groups: [], activity: undefined, signal: undefined, place: undefined, usage: undefined };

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

/** Calls `body` as if from another `within()`, or from none. */
export function atPlace<Value>(place: Place | undefined, body: () => Value): Value {
  const belonging = currentBelonging();
  return belonging.place === place ? body() : belongingTo({ ...belonging, place }, body);
}

export function noteBuilt(site: CallSite): void {
  const { usage } = currentBelonging();
  if (usage) usage.builtAt ??= site;
}

export function noteUsed(): void {
  for (let { usage } = currentBelonging(); usage && !usage.hasUsed; usage = usage.outer) usage.hasUsed = true;
}
