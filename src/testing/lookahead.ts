import { isDeepStrictEqual } from "node:util";
import { ignore } from "../base/promise.js";

/** Works on items that are asked for one by one, and meanwhile on those that are known to come next. */
export class Lookahead<Item, Outcome> {
  readonly #coming: Item[];
  readonly #width: number;
  readonly #work: (item: Item) => Promise<Outcome>;
  readonly #started: { readonly item: Item; readonly outcome: Promise<Outcome> }[] = [];

  constructor(coming: readonly Item[], width: number, work: (item: Item) => Promise<Outcome>) {
    this.#coming = coming.toReversed();
    this.#width = width;
    this.#work = work;
  }

  async take(item: Item): Promise<Outcome> {
    while (this.#started.length < this.#width && this.#coming.length > 0) {
      const next = this.#coming.pop() as Item;
      this.#started.push({ item: next, outcome: this.#work(next) });
      this.#started.at(-1)?.outcome.catch(ignore);
    }
    const first = this.#started[0];
    if (first && isDeepStrictEqual(first.item, item)) {
      this.#started.shift();
      return first.outcome;
    }
    await this.finish();
    return this.#work(item);
  }

  /** What was to come will not be asked for. */
  stop(): void {
    this.#coming.length = 0;
  }

  /** Waits for what has been started in vain. */
  async finish(): Promise<void> {
    this.stop();
    await Promise.allSettled(this.#started.splice(0).map(({ outcome }) => outcome));
  }
}
