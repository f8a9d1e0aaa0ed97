import { now, twoTurns } from "./timer.js";

/** In milliseconds. */
const LONGEST_STRETCH = 5;

/** To read the clock takes as long as a quick round. So it is read ever less often in a stretch, but at least this often. */
const MOST_ROUNDS = 64;

/** For a loop that may never wait for the system. Until the event loop turns, no signal, timer or other run is heard. */
export class Pacer {
  #stretchStart = now();
  #looks = 0;
  #roundsLeft = 0;

  /** Ask once a round. It stays true until `pause` has been awaited. */
  isDue(): boolean {
    return --this.#roundsLeft <= 0 && this.#look();
  }

  #look(): boolean {
    if (now() - this.#stretchStart >= LONGEST_STRETCH) return true;
    this.#roundsLeft = Math.min(2 ** (++this.#looks - 4), MOST_ROUNDS) | 0;
    return false;
  }

  /** How many rounds the caller may now make without asking. */
  takeRounds(): number {
    const rounds = Math.max(this.#roundsLeft - 1, 0);
    this.#roundsLeft = 0;
    return rounds;
  }

  async pause(): Promise<void> {
    await twoTurns();
    this.#stretchStart = now();
    this.#looks = this.#roundsLeft = 0;
  }
}
