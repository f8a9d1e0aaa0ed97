import type { Reply } from "../../run/state/interceptor.js";

/** One program that is to be stood in for. */
export interface StandIn {
  readonly name: string;
  /** A call is answered if its arguments begin with one of these. */
  readonly subcommands: readonly (readonly string[])[];
  /** The real program, which gets the other calls. */
  readonly real: string | undefined;
  readonly readsStdin: boolean;
}

export interface Question {
  readonly argv: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  readonly stdin: Buffer;
  readonly isPiped: boolean;
}

/** It never rejects. */
export type Ask = (question: Question) => Promise<Reply>;

/** Writes the stand-ins into `root/bin`, and takes their questions until the function that it gives is called. */
export type OpenChannel = (root: string, standIns: readonly StandIn[], ask: Ask) => Promise<() => Promise<void>>;

/** Node leaves a child's stdin open unless it is told to end it. A stdin that may be such a one is given up after this long a silence. */
export const SILENCE = 500;
