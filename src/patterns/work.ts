/** A long search. It yields every millisecond or so, for its caller to let the event loop turn, or to give up. */
export type Work<Value> = Generator<undefined, Value, undefined>;

/** The text that matched and then that of each group, as from `RegExp.exec`. */
export type Match = [string, ...(string | undefined)[]] & { readonly index: number };

export function isWork<Value extends boolean | Match | undefined>(answer: Value | Work<Value>): answer is Work<Value> {
  return typeof answer === "object" && !Array.isArray(answer);
}

/** The answer, with no pause. */
export function finished<Value extends boolean | Match | undefined>(answer: Value | Work<Value>): Value {
  return isWork(answer) ? drained(answer) : answer;
}

export function drained<Value>(work: Work<Value>): Value {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** How many steps a search takes between two yields. */
export const STEPS_IN_A_SLICE = 50_000;

/** Finds a pattern: the leftmost match, and of those the longest. */
export interface Matcher {
  /** Texts that every match holds, if any are known. */
  readonly required?: readonly string[];
  test(text: string): boolean | Work<boolean>;
  exec(text: string, from: number): Match | undefined | Work<Match | undefined>;
}
