import { ignore } from "../../base/promise.js";
import { nextTurn, now, sleep } from "../../base/timer.js";

/** Refusals within this many milliseconds are one round, as those of a list or of `Promise.all` are. */
const ROUND = 250;
/** Code that is still asking after this many rounds is taken to be in a loop without end. */
const MOST_ROUNDS = 12;
/** A round in which it has also cleaned up counts for less, since it may be getting through a list. */
const WITH_CLEAN_UP = 0.25;
/** A loop with a limit, such as a poll with a `finally` after it, gets this many tries and milliseconds to end. */
const POLL_TRIES = 120;
export const LONGEST_WAIT = 25_000;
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
  #firstAt: number | undefined;
  #areEndless = false;
  readonly #isWorthWaiting: () => boolean;

  constructor(isWorthWaiting: () => boolean) {
    this.#isWorthWaiting = isWorthWaiting;
  }

  get areEndless(): boolean {
    return this.#areEndless;
  }

  get areMany(): boolean {
    return this.#count > QUICK_REFUSALS;
  }

  note(): void {
    this.#count++;
    if (now() - this.#roundBegan < ROUND) return;
    this.#rounds += this.#hasCleanedUp ? WITH_CLEAN_UP : 1;
    [this.#roundBegan, this.#hasCleanedUp] = [now(), false];
    this.#firstAt ??= now();
    const mayBePoll = this.#count <= POLL_TRIES && now() - this.#firstAt < LONGEST_WAIT;
    this.#areEndless ||= this.#rounds > MOST_ROUNDS && !(mayBePoll && this.#isWorthWaiting());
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
