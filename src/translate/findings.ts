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

/** Something that an idiomatic module takes for granted, where bash would not. */
export interface Assumption {
  /** Its name in the manual, such as `"failures"`. */
  readonly name: string;
  /** What is assumed. */
  readonly text: string;
  /** The lines of the script that rest on it. */
  readonly lines: readonly number[];
}

/** The two ways to write a module. */
export type Style = "faithful" | "idiomatic";

/** What `translate` gives. */
export interface Translation {
  /** A TypeScript module. If there are holes, it refuses to start until they are filled. */
  readonly code: string;
  /** The style that was written. If it is not the one that was asked for, a note says what prevented that. */
  readonly style: Style;
  /** What could not be translated faithfully, in order. */
  readonly holes: readonly Hole[];
  /** The places whose translation runs, but rests on something to check, in order. */
  readonly notes: readonly Note[];
  /** What an idiomatic module rests on. */
  readonly assumptions: readonly Assumption[];
  /** The programs that the module starts, as far as their names are written out, in order of name. */
  readonly programs: readonly string[];
}

/** In order, and each once. */
export const byLine = <Finding extends Hole>(findings: readonly Finding[]): Finding[] =>
  [...new Map(findings.map((each) => [`${each.line} ${each.text} ${each.reason}`, each])).values()].sort(
    (a, b) => a.line - b.line,
  );

/** The note on a script that cannot be deleted. */
export const USES_OWN_FILE = "This reads or runs the script's own file, which therefore has to stay beside the module.";
