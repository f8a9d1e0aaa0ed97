// JavaScript's own expressions can take exponential time, which nothing could interrupt, and give the first match where
// POSIX asks for the longest. So a pattern becomes an automaton, whose states are worked out as the text needs them.

import { Unsupported } from "../support/errors.js";
import type { Anchor, Expression } from "./parse.js";

/** Finds a pattern in lines that have one character for each byte. */
export interface Matcher {
  test(line: string): boolean;
  /** Where the longest match that begins at `start` ends, or -1. */
  longestAt(line: string, start: number): number;
}

/** A step of the nondeterministic automaton. It reads a byte, checks an anchor or does neither, and then goes on. */
interface Step {
  readonly members?: Uint8Array;
  readonly anchor?: Anchor;
  readonly next: number[];
}

/** What is on one side of a place in a line. */
type Side = "edge" | "word" | "other";

interface State {
  readonly steps: readonly number[];
  readonly before: Side;
  /** Whether a match may begin at any later place too. */
  readonly restarts: boolean;
  /** By the next byte: whether a match ends before it, and the state after it. */
  readonly moves: ({ readonly accepts: boolean; readonly to: State } | undefined)[];
}

const [ACCEPT, END_OF_LINE] = [0, 256];
const [MOST_STEPS, MOST_STATES] = [200_000, 4096];

const HOLDS: Readonly<Record<Anchor, (before: Side, after: Side) => boolean>> = {
  start: (before) => before === "edge",
  end: (_, after) => after === "edge",
  wordStart: (before, after) => before !== "word" && after === "word",
  wordEnd: (before, after) => before === "word" && after !== "word",
  boundary: (before, after) => (before === "word") !== (after === "word"),
  inside: (before, after) => (before === "word") === (after === "word"),
  noWordBefore: (before) => before !== "word",
  noWordAfter: (_, after) => after !== "word",
};

function sideOf(byte: number): Side {
  return byte === END_OF_LINE ? "edge" : /\w/.test(String.fromCharCode(byte)) ? "word" : "other";
}

export class Automaton implements Matcher {
  readonly #steps: Step[] = [{ next: [] }];
  readonly #first: number;
  readonly #states = new Map<string, State>();
  #searchStart: State | undefined;

  /** The expression has no back-references. */
  constructor(expression: Expression) {
    this.#first = this.#compile(expression, ACCEPT);
  }

  #add(step: Step): number {
    if (this.#steps.length > MOST_STEPS) throw new Unsupported("a pattern of this size");
    return this.#steps.push(step) - 1;
  }

  /** Gives the first step of an expression that is followed by `next`. */
  #compile(expression: Expression, next: number): number {
    switch (expression.kind) {
      case "bytes":
      case "anchor":
        return this.#add({ ...expression, next: [next] });
      case "sequence":
        return expression.parts.reduceRight((rest, part) => this.#compile(part, rest), next);
      case "choice":
        return this.#add({ next: expression.parts.map((part) => this.#compile(part, next)) });
      case "group":
        return this.#compile(expression.body, next);
      case "reference":
        throw new Error("An automaton cannot match a back-reference.");
      case "repeat": {
        const { body, least, most } = expression;
        let first = next;
        if (most === Number.POSITIVE_INFINITY) {
          first = this.#add({ next: [next] });
          this.#steps[first]?.next.push(this.#compile(body, first));
        } else
          for (let count = least; count < most; count++)
            first = this.#add({ next: [next, this.#compile(body, first)] });
        for (let count = 0; count < least; count++) first = this.#compile(body, first);
        return first;
      }
    }
  }

  #state(steps: readonly number[], before: Side, restarts: boolean): State {
    const key = `${before} ${restarts} ${steps}`;
    if (this.#states.size >= MOST_STATES) {
      this.#states.clear();
      this.#searchStart = undefined;
    }
    const state = this.#states.get(key) ?? { steps, before, restarts, moves: new Array(END_OF_LINE + 1) };
    this.#states.set(key, state);
    return state;
  }

  #move(state: State, byte: number): NonNullable<State["moves"][number]> {
    const after = sideOf(byte);
    const reached = new Set(state.steps);
    const following = new Set(state.restarts ? [this.#first] : []);
    for (const index of reached) {
      const { members, anchor, next } = this.#steps[index] as Step;
      if (members ? !members[byte] : anchor && !HOLDS[anchor](state.before, after)) continue;
      for (const each of next) (members ? following : reached).add(each);
    }
    const move = {
      accepts: reached.has(ACCEPT),
      to: this.#state(
        [...following].sort((a, b) => a - b),
        after,
        state.restarts,
      ),
    };
    state.moves[byte] = move;
    return move;
  }

  test(line: string): boolean {
    this.#searchStart ??= this.#state([this.#first], "edge", true);
    for (let at = 0, state = this.#searchStart; at <= line.length; at++) {
      const byte = at < line.length ? line.charCodeAt(at) : END_OF_LINE;
      const move = state.moves[byte] ?? this.#move(state, byte);
      if (move.accepts) return true;
      state = move.to;
    }
    return false;
  }

  longestAt(line: string, start: number): number {
    let state = this.#state([this.#first], start === 0 ? "edge" : sideOf(line.charCodeAt(start - 1)), false);
    let end = -1;
    for (let at = start; at <= line.length && state.steps.length > 0; at++) {
      const byte = at < line.length ? line.charCodeAt(at) : END_OF_LINE;
      const move = state.moves[byte] ?? this.#move(state, byte);
      if (move.accepts) end = at;
      state = move.to;
    }
    return end;
  }
}
