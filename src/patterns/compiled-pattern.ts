import type { Alphabet, Anchor, CharacterSet, Expression } from "./expression.js";
import { between, contains, PatternError } from "./expression.js";

/** A step of a nondeterministic automaton. A fork tries `next` first. A lap ends a loop whose last round matched nothing. */
export type Step =
  | { readonly kind: "accept" }
  | { readonly kind: "set"; readonly set: CharacterSet; readonly next: number }
  | { readonly kind: "anchor"; readonly anchor: Anchor; readonly next: number }
  | { readonly kind: "fork"; readonly number: number; next: number; readonly other: number }
  | { readonly kind: "save" | "reference"; readonly slot: number; readonly next: number }
  | { readonly kind: "lap"; readonly slot: number; readonly next: number; readonly other: number }
  | { readonly kind: "except"; readonly number: number; readonly body: CompiledPattern; readonly next: number };

const MOST_STEPS = 500_000;

/** An expression as steps. Slots 2n and 2n + 1 hold the ends of group n, and the later ones where a round began. */
export class CompiledPattern {
  readonly steps: Step[] = [{ kind: "accept" }];
  readonly alphabet: Alphabet;
  readonly first: number;
  readonly groups: number;
  readonly refersBack: boolean;
  slots: number;
  forks = 0;

  constructor(expression: Expression, alphabet: Alphabet) {
    this.alphabet = alphabet;
    this.groups = countGroups(expression);
    this.slots = 2 * (this.groups + 1);
    this.refersBack = contains(expression, "reference");
    this.first = this.#compile(expression, 0);
  }

  #add(step: Step): number {
    if (this.steps.length > MOST_STEPS) throw new PatternError("a pattern of this size", true);
    return this.steps.push(step) - 1;
  }

  #fork(next: number, other: number): number {
    return this.#add({ kind: "fork", number: this.forks++, next, other });
  }

  /** Gives the first step of an expression that is followed by `next`. */
  #compile(expression: Expression, next: number): number {
    switch (expression.kind) {
      case "set":
      case "anchor":
        return this.#add({ ...expression, next });
      case "sequence":
        return expression.parts.reduceRight((rest, part) => this.#compile(part, rest), next);
      case "choice":
        return expression.parts
          .map((part) => this.#compile(part, next))
          .reduceRight((other, part) => this.#fork(part, other));
      case "group": {
        const slot = 2 * expression.number;
        const body = this.#compile(expression.body, this.#add({ kind: "save", slot: slot + 1, next }));
        return this.#add({ kind: "save", slot, next: body });
      }
      case "reference":
        return this.#add({ kind: "reference", slot: 2 * expression.number, next });
      case "except": {
        const body = new CompiledPattern(between("start", expression.body, "end"), this.alphabet);
        return this.#add({ kind: "except", number: this.forks++, body, next });
      }
      case "repeat": {
        const { body, least, most } = expression;
        let first = most === Number.POSITIVE_INFINITY ? this.#loop(body, next) : next;
        for (let count = least; count < most && Number.isFinite(most); count++)
          first = this.#fork(this.#compile(body, first), next);
        for (let count = 0; count < least; count++) first = this.#compile(body, first);
        return first;
      }
    }
  }

  #loop(body: Expression, next: number): number {
    const start = this.#fork(0, next);
    const fork = this.steps[start] as Extract<Step, { kind: "fork" }>;
    // Without back-references no fork is taken twice at one place, which ends such a loop too.
    if (!this.refersBack) {
      fork.next = this.#compile(body, start);
      return start;
    }
    const slot = this.slots++;
    const round = this.#compile(body, this.#add({ kind: "lap", slot, next: start, other: next }));
    fork.next = this.#add({ kind: "save", slot, next: round });
    return start;
  }
}

export function countGroups(expression: Expression): number {
  if ("parts" in expression) return expression.parts.reduce((most, part) => Math.max(most, countGroups(part)), 0);
  return Math.max(
    expression.kind === "group" ? expression.number : 0,
    "body" in expression ? countGroups(expression.body) : 0,
  );
}
