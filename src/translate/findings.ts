/** What cannot be translated faithfully. */
export interface Hole {
  /** Its line in the script, from 1. For a sourced file, the line of the `source`. */
  readonly line: number;
  /** The text of the script there. */
  readonly text: string;
  /** Why, and what to do about it. */
  readonly reason: string;
}

/** A place whose translation runs, but rests on something that the owner should check. */
export interface Note {
  /** Its line in the script, from 1. For a sourced file, the line of the `source`. */
  readonly line: number;
  /** The text of the script there. */
  readonly text: string;
  /** What to check. */
  readonly reason: string;
}

/** Thrown for what cannot be translated faithfully. The message gives the reason, and then advice. */
export class Untranslatable extends Error {}

export function hole(reason: string): never {
  throw new Untranslatable(reason);
}
