import { ignore } from "../../base/promise.js";
import { block, clearImmediate, setImmediate, Timer } from "../../base/timer.js";
import { ProcessSnapshot } from "./snapshot.js";
import type { Termination } from "./termination.js";

const LONGEST_POLL = 50;

const underway = new Set<Termination>();
let soon: NodeJS.Immediate | undefined;
let later: Timer | undefined;

/**
 * Carries out a termination, from the next turn of the event loop. All terminations move in step and share each reading
 * of the process table: if each took its own, aborting a thousand runs would read a thousand tables of thousands.
 */
export function terminate(termination: Termination): void {
  underway.add(termination);
  later?.cancel();
  soon ??= setImmediate(poll, 1);
}

/** Blocks the thread until `termination` and all that are under way are over. Only for a parent that is exiting. */
export function terminateSync(termination: Termination): void {
  underway.add(termination);
  finishTerminations();
}

/** Blocks the thread until all that are under way are over, and calls `between` now and then. */
export function finishTerminations(between: () => void = ignore): void {
  for (let wait = 1; stepAll(); wait = Math.min(wait * 2, LONGEST_POLL)) {
    block(wait);
    between();
  }
}

/** Does what is due, for a thread that a synchronous run keeps from its event loop. */
export function advanceTerminations(): void {
  stepAll();
}

function poll(wait: number): void {
  clearImmediate(soon);
  soon = undefined;
  if (stepAll()) later = new Timer(wait, () => poll(Math.min(wait * 2, LONGEST_POLL)));
}

/** Says whether any termination is left. */
function stepAll(): boolean {
  let steps = [...underway].map((termination) => ({ termination, step: termination.step() }));
  for (
    let snapshot: ProcessSnapshot | undefined;
    steps.length > 0;
    snapshot = steps.length > 0 ? ProcessSnapshot.take() : undefined
  ) {
    steps = steps.filter(({ termination, step }) => {
      const { done, value: over } = step.next(snapshot);
      if (done) termination.begun.resolve();
      if (over && underway.delete(termination)) termination.over.resolve();
      return !done;
    });
  }
  return underway.size > 0;
}
