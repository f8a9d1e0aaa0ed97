// Tells whether a line of bytes has a match, in one step for each byte. The states are worked out as the text needs them.

import type { CompiledPattern, Step } from "./compiled-pattern.js";
import type { CharacterSet, Side } from "./expression.js";
import { HOLDS, sideOf, wordSet } from "./expression.js";
import type { Work } from "./work.js";
import { STEPS_IN_A_SLICE } from "./work.js";

interface State {
  readonly steps: readonly number[];
  readonly before: Side;
  /** By the next byte: the state after it, or whether there is a match if that is decided. */
  readonly moves: (State | boolean | undefined)[];
}

const END_OF_LINE = 256;
const MOST_STATES = 4096;

/** For a program with neither back-references nor exceptions. */
export class Automaton {
  readonly #program: CompiledPattern;
  readonly #words: CharacterSet;
  readonly #states = new Map<string, State>();
  #start: State | undefined;

  constructor(program: CompiledPattern) {
    this.#program = program;
    this.#words = wordSet(program.alphabet);
  }

  #state(steps: readonly number[], before: Side): State {
    const key = `${before} ${steps}`;
    if (this.#states.size >= MOST_STATES) {
      this.#states.clear();
      this.#start = undefined;
    }
    const state = this.#states.get(key) ?? { steps, before, moves: new Array(END_OF_LINE + 1) };
    this.#states.set(key, state);
    return state;
  }

  #move(state: State, byte: number): State | boolean {
    const after = sideOf(byte === END_OF_LINE ? undefined : byte, this.#words);
    // A match may begin at any place.
    const reached = new Set([this.#program.first, ...state.steps]);
    const following = new Set<number>();
    for (const index of reached) {
      const step = this.#program.steps[index] as Step;
      if (step.kind === "accept") return true;
      if (step.kind === "fork") reached.add(step.other);
      if (step.kind !== "set") {
        if (step.kind !== "anchor" || HOLDS[step.anchor](state.before, after)) reached.add(step.next);
      } else if (after !== "edge" && step.set.has(byte)) following.add(step.next);
    }
    return (
      after !== "edge" &&
      this.#state(
        [...following].sort((a, b) => a - b),
        after,
      )
    );
  }

  /** A short line that needs no new state is answered at once. */
  test(line: string): boolean | Work<boolean> {
    this.#start ??= this.#state([], "edge");
    let state = this.#start;
    for (let at = 0; ; at++) {
      const next = state.moves[at < line.length ? line.charCodeAt(at) : END_OF_LINE];
      if (typeof next === "boolean") return next;
      if (next === undefined || at === STEPS_IN_A_SLICE) return this.#goOn(line, at, state);
      state = next;
    }
  }

  *#goOn(line: string, from: number, first: State): Work<boolean> {
    for (let at = from, state = first; ; at++) {
      const byte = at < line.length ? line.charCodeAt(at) : END_OF_LINE;
      if (state.moves[byte] === undefined || at % STEPS_IN_A_SLICE === 0) yield;
      const next = state.moves[byte] ?? this.#move(state, byte);
      state.moves[byte] = next;
      if (typeof next === "boolean") return next;
      state = next;
    }
  }
}
