import { AsyncLocalStorage } from "node:async_hooks";

/** Runs that are stopped together: those that the functions of one `parallel()` start. */
export interface RunGroup {
  /** Once it has aborted, no further run may start. */
  readonly signal: AbortSignal;
  readonly runs: Set<{ stop(): Promise<unknown> }>;
}

/** It is made at first use, because tracking async context slows every promise of the process. */
let groups: AsyncLocalStorage<readonly RunGroup[]> | undefined;

export function currentGroups(): readonly RunGroup[] {
  return groups?.getStore() ?? [];
}

/** Calls `body` so that every run it starts, now or later, joins `group`. */
export function inGroup<Value>(group: RunGroup, body: () => Value): Value {
  groups ??= new AsyncLocalStorage();
  return groups.run([...currentGroups(), group], body);
}
