import type { Plan } from "./plan.js";

/** What the runtime of translated scripts changes about the rest of the library. */
export interface Surroundings {
  /** Gives a plan the directory, environment and streams of the shell that runs it. */
  place(plan: Plan): Plan;
  /** Strings may carry bytes that are not UTF-8, as file names do. */
  readonly hasRawBytes: boolean;
}

let current: Surroundings = { place: (plan) => plan, hasRawBytes: false };

export function surroundings(): Surroundings {
  return current;
}

export function useSurroundings(given: Surroundings): void {
  current = given;
}
