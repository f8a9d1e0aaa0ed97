// The general search. It tries every path through the program and keeps the longest, but takes no fork twice at one
// place. So its time is at most the product of the two lengths, unless there is a back-reference.

import { MiB } from "../base/units.js";
import type { CompiledPattern, Step } from "./compiled-pattern.js";
import { HOLDS, PatternError, sideOf, wordSet } from "./expression.js";
import type { Match, Work } from "./work.js";
import { STEPS_IN_A_SLICE } from "./work.js";

const [LONGEST_STACK, LARGEST_RECORD] = [32 * MiB, 256 * MiB];
const FAILED = -1;

const tooLong = (): PatternError => new PatternError("a line so long for such a pattern", true);

/** Which forks have been taken at which places. */
class Visits {
  readonly #forks: number;
  #bits = new Uint8Array(64);
  /** No path goes back before this place. */
  #origin: number;
  #furthest = 0;

  constructor(forks: number, origin: number) {
    this.#forks = forks;
    this.#origin = origin;
  }

  /** Says that the next path begins here, so that a long line needs no long record. */
  advance(start: number): void {
    if (start <= this.#furthest) return;
    this.#bits.fill(0, 0, Math.max(0, Math.ceil(((this.#furthest + 1 - this.#origin) * this.#forks) / 8)));
    this.#origin = start;
  }

  isFirst(fork: number, at: number): boolean {
    const index = (at - this.#origin) * this.#forks + fork;
    const [byte, bit] = [Math.floor(index / 8), 1 << (index % 8)];
    if (byte >= this.#bits.length) {
      if (byte > LARGEST_RECORD) throw tooLong();
      const bits = new Uint8Array(2 * byte);
      bits.set(this.#bits);
      this.#bits = bits;
    }
    const old = this.#bits[byte] as number;
    this.#bits[byte] = old | bit;
    this.#furthest = Math.max(this.#furthest, at);
    return (old & bit) === 0;
  }
}

const widthAt = (text: string, at: number): number => ((text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);
const codeBefore = (text: string, at: number): number | undefined => text.codePointAt(at - widthAt(text, at - 2));

/** Of several paths to the longest match, the groups are those of the greediest. With "any", the first match will do. */
export function* search(
  program: CompiledPattern,
  text: string,
  from: number,
  wanted: "longest" | "any",
): Work<Match | undefined> {
  const { steps, refersBack, alphabet } = program;
  const [words, visits] = [wordSet(alphabet), new Visits(program.forks, from)];
  const slots = new Array<number>(program.slots).fill(-1);
  /** Pairs of a step and a place to go on from, or of a slot's complement and the value to put back. */
  const stack: number[] = [];
  const fold = (piece: string): string => (alphabet.ignoresCase ? piece.toLowerCase() : piece);
  let best: number[] | undefined;
  let budget = STEPS_IN_A_SLICE;
  for (let start = from; start <= text.length && !best; start += widthAt(text, start)) {
    visits.advance(start);
    stack.push(program.first, start);
    while (stack.length > 0) {
      let at = stack.pop() as number;
      let index = stack.pop() as number;
      if (index < 0) slots[~index] = at;
      while (index >= 0) {
        if (--budget < 0) {
          if (stack.length > LONGEST_STACK) throw tooLong();
          budget = STEPS_IN_A_SLICE;
          yield;
        }
        const step = steps[index] as Step;
        index = FAILED;
        switch (step.kind) {
          case "set": {
            const code = text.codePointAt(at);
            if (code === undefined || !step.set.has(code)) break;
            at += code > 0xffff ? 2 : 1;
            index = step.next;
            break;
          }
          case "fork":
            if (!refersBack && !visits.isFirst(step.number, at)) break;
            stack.push(step.other, at);
            index = step.next;
            break;
          case "save":
            stack.push(~step.slot, slots[step.slot] as number);
            slots[step.slot] = at;
            index = step.next;
            break;
          case "anchor":
            if (HOLDS[step.anchor](sideOf(codeBefore(text, at), words), sideOf(text.codePointAt(at), words)))
              index = step.next;
            break;
          case "lap":
            index = slots[step.slot] === at ? step.other : step.next;
            break;
          case "reference": {
            const earlier = groupOf(text, slots, step.slot);
            budget -= earlier?.length ?? 0;
            if (earlier === undefined || fold(text.slice(at, at + earlier.length)) !== fold(earlier)) break;
            at += earlier.length;
            index = step.next;
            break;
          }
          case "except":
            if (!visits.isFirst(step.number, at)) break;
            for (let end = at; end <= text.length; end += widthAt(text, end))
              if (!(yield* search(step.body, text.slice(at, end), 0, "any"))) stack.push(step.next, end);
            break;
          case "accept":
            if (!best || at > (best[1] as number)) best = [start, at, ...slots.slice(2)];
            if (wanted === "any" || at === text.length) stack.length = 0;
        }
      }
    }
  }
  const found = best;
  const groups = found && Array.from({ length: program.groups + 1 }, (_, group) => groupOf(text, found, 2 * group));
  return groups && (Object.assign(groups, { index: found[0] }) as Match);
}

function groupOf(text: string, slots: readonly number[], slot: number): string | undefined {
  return (slots[slot + 1] as number) < 0 ? undefined : text.slice(slots[slot], slots[slot + 1]);
}
