// Makes one call of a script fail.

import type { Call } from "./fake.js";
import type { Guide } from "./sandbox.js";

/** A loop that tries until it succeeds has to end at some time. */
const MOST_TRIES = 100;

/** A call is known by its program and by how many calls of that program came before, since arguments may differ from run to run. */
export interface Target {
  readonly call: Call;
  readonly index: number;
  readonly earlier: number;
  /** The call also fails each time that it is made again. */
  readonly everyTry: boolean;
}

export function targetsOf(calls: readonly Call[]): Target[] {
  const counts = new Map<string | undefined, number>();
  return calls.map((call, index) => {
    const earlier = counts.get(call.argv[0]) ?? 0;
    counts.set(call.argv[0], earlier + 1);
    return { call, index, earlier, everyTry: false };
  });
}

export const describeTarget = ({ index, call, everyTry }: Target): string =>
  `call ${index + 1} failing${everyTry ? " at every try" : ""} (${call.command})`;

/** The guide for one run. Without a target, no call fails. */
export class Saboteur implements Guide {
  readonly failed: Call[] = [];
  readonly #target: Target | undefined;
  #count = 0;

  constructor(target: Target | undefined) {
    this.#target = target;
  }

  fails(call: Call): boolean {
    const target = this.#target;
    if (!target || call.argv[0] !== target.call.argv[0]) return false;
    const isAgain = target.everyTry && call.command === this.failed[0]?.command && this.failed.length < MOST_TRIES;
    const fails = this.#count++ === target.earlier || isAgain;
    if (fails) this.failed.push(call);
    return fails;
  }
}

/** Whether a run has made the failed call more often than the run without a failure did. */
export function wasRetried(
  failed: Call | undefined,
  calls: readonly Call[],
  target: Target,
  usual: readonly Call[],
): boolean {
  const count = (all: readonly Call[], one: Call | undefined): number =>
    all.filter(({ command }) => command === one?.command).length;
  return !target.everyTry && count(calls, failed) > count(usual, target.call);
}
