import { clearImmediate, setImmediate, Timer } from "../../base/timer.js";
import { Census } from "./census.js";
import type { Ending } from "./ending.js";

const LONGEST_POLL = 50;

const underway = new Set<Ending>();
let soon: NodeJS.Immediate | undefined;
let later: Timer | undefined;

/**
 * Carries an ending through, from the next turn of the event loop. All endings move in step and share each reading
 * of the process table: if each took its own, aborting a thousand runs would read a thousand tables of thousands.
 */
export function carryOut(ending: Ending): void {
  underway.add(ending);
  later?.cancel();
  soon ??= setImmediate(poll, 1);
}

/** Blocks the thread until `ending` and all that are under way are over. Only for a parent that is exiting. */
export function carryOutNow(ending: Ending): void {
  const cell = new Int32Array(new SharedArrayBuffer(4));
  underway.add(ending);
  for (let wait = 1; stepAll(); wait = Math.min(wait * 2, LONGEST_POLL)) Atomics.wait(cell, 0, 0, wait);
}

function poll(wait: number): void {
  clearImmediate(soon);
  soon = undefined;
  if (stepAll()) later = new Timer(wait, () => poll(Math.min(wait * 2, LONGEST_POLL)));
}

/** Says whether any ending is left. */
function stepAll(): boolean {
  let steps = [...underway].map((ending) => ({ ending, step: ending.step() }));
  for (let census: Census | undefined; steps.length > 0; census = steps.length > 0 ? Census.take() : undefined) {
    steps = steps.filter(({ ending, step }) => {
      const { done, value: over } = step.next(census);
      if (done) ending.begun.resolve();
      if (over && underway.delete(ending)) ending.over.resolve();
      return !done;
    });
  }
  return underway.size > 0;
}
