// Makes one call of a script fail.

import type { Call } from "./fake.js";
import type { Failure, Guide } from "./sandbox.js";

/** A loop that tries until it succeeds has to end at some time. */
const MOST_TRIES = 100;

/** A call is known by a key and by how many calls with that key came before. */
export interface Target extends Failure {
  readonly call: Call;
  readonly index: number;
  readonly key: string;
  readonly earlier: number;
  /** The call also fails each time that it is made again. */
  readonly everyTry: boolean;
}

type KeyOf = (call: Call) => string;

/** Arguments may differ from run to run. */
const programOf: KeyOf = ({ argv }) => argv[0] as string;

export function targetsOf(calls: readonly Call[], keyOf = programOf): Target[] {
  const counts = new Map<string, number>();
  return calls.map((call, index) => {
    const key = keyOf(call);
    const earlier = counts.get(key) ?? 0;
    counts.set(key, earlier + 1);
    return { call, index, key, earlier, everyTry: false, prints: false, code: 1 };
  });
}

export function describeTarget({ index, call, everyTry, prints, code }: Target): string {
  const how = `${code === 1 ? "" : ` with code ${code}`}${prints ? " after its usual output" : ""}`;
  return `call ${index + 1} failing${how}${everyTry ? " at every try" : ""} (${call.command})`;
}

/** The guide for one run. Without a target, no call fails. */
export class Saboteur implements Guide {
  readonly failed: Call[] = [];
  readonly #target: Target | undefined;
  readonly #keyOf: KeyOf;
  #count = 0;

  constructor(target: Target | undefined, keyOf = programOf) {
    this.#target = target;
    this.#keyOf = keyOf;
  }

  failureOf(call: Call): Failure | undefined {
    const target = this.#target;
    if (!target || this.#keyOf(call) !== target.key) return undefined;
    const isAgain = target.everyTry && call.command === this.failed[0]?.command && this.failed.length < MOST_TRIES;
    if (this.#count++ !== target.earlier && !isAgain) return undefined;
    this.failed.push(call);
    return target;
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
