import { KiB } from "../../base/units.js";
import { argumentSpace } from "../../engine/platform/argument-space.js";
import { platform } from "../../engine/platform/current.js";
import type { Environment } from "../../engine/platform/platform.js";

/** What GNU's xargs and find put in one command, although the system would take more. */
export const USUAL_SIZE: number = 128 * KiB;
/** The command may turn out to be a batch file, whose line is so much shorter than a program's. */
const BATCH_FILE_LOSS = 32_766 - 8000;

const sizeOf = (word: string): number => Buffer.byteLength(word) + 1;

/** The arguments that are being collected for one command. */
export class ArgumentBatch {
  readonly #command: readonly string[];
  readonly #room: readonly [own: number, system: number];
  readonly #costOf: (word: string) => number;
  #words: string[] = [];
  #used: [own: number, system: number] = [0, 0];

  constructor(command: readonly string[], env: Environment, size = USUAL_SIZE) {
    const { room, costOf } = argumentSpace(command, env, undefined);
    this.#command = command;
    this.#room = [
      size - command.reduce((sum, word) => sum + sizeOf(word), 0),
      room - (platform.hasCommandLines ? BATCH_FILE_LOSS : 0),
    ];
    this.#costOf = costOf;
  }

  get length(): number {
    return this.#words.length;
  }

  /** Says whether it fitted. */
  add(word: string): boolean {
    const used: [number, number] = [this.#used[0] + sizeOf(word), this.#used[1] + this.#costOf(word)];
    if (used[0] > this.#room[0] || used[1] > this.#room[1]) return false;
    this.#used = used;
    this.#words.push(word);
    return true;
  }

  /** Gives the whole command, and begins the next. */
  take(): string[] {
    this.#used = [0, 0];
    return [...this.#command, ...this.#words.splice(0)];
  }
}
