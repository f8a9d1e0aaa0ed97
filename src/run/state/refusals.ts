import { ignore } from "../../base/promise.js";
import { nextTurn, now, sleep } from "../../base/timer.js";

/** Refusals within this many milliseconds are one round, as those of a list or of `Promise.all` are. */
const ROUND = 250;
/** Code that is still asking after this many rounds is taken to be in a loop without end. */
const MOST_ROUNDS = 12;
/** A round in which it has also cleaned up counts for less, since it may be getting through a list. */
const WITH_CLEAN_UP = 0.25;
/** After so many refusals, each takes a millisecond. */
const QUICK_REFUSALS = 1000;

/** Keeps stopped code that asks for work again and again from spinning, and from holding up the end. */
export class Refusals {
  /** How many are on their way to the code. */
  pending = 0;
  #count = 0;
  #rounds = 0;
  #roundBegan = Number.NEGATIVE_INFINITY;
  #hasCleanedUp = false;

  get areEndless(): boolean {
    return this.#rounds > MOST_ROUNDS;
  }

  get areMany(): boolean {
    return this.#count > QUICK_REFUSALS;
  }

  note(): void {
    this.#count++;
    if (now() - this.#roundBegan < ROUND) return;
    this.#rounds += this.#hasCleanedUp ? WITH_CLEAN_UP : 1;
    [this.#roundBegan, this.#hasCleanedUp] = [now(), false];
  }

  noteCleanUp(): void {
    this.#hasCleanedUp = true;
  }

  /** Resolves when the code may hear of a refusal. For a loop without end, that is never. */
  async pace(): Promise<void> {
    this.pending++;
    await (this.areMany ? sleep(1) : nextTurn());
    this.pending--;
    if (this.areEndless) await new Promise(ignore);
  }
}
