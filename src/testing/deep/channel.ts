import { accessSync, constants } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter } from "node:path";
import { orElse } from "../../base/errors.js";
import { show } from "../../base/show.js";
import type { Reply } from "../../run/state/interceptor.js";

/** One program that has a fake. */
export interface StandIn {
  readonly name: string;
  /** A call's stdin is read if its arguments begin with one of these. */
  readonly readsFor: readonly (readonly string[])[];
}

export interface Question {
  readonly argv: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  /** `undefined` if there was more than {@link MOST_INPUT}. */
  readonly stdin: Buffer | undefined;
  readonly isPiped: boolean;
}

/** What the stand-in is to print, or the real program that it is to run in its place. */
export type Answer = Reply | { readonly real: string };

/** It never rejects. */
export type Ask = (question: Question) => Promise<Answer>;

/**
 * Writes the stand-ins into `root/bin`, with the `handler` for all other programs, and takes their questions until the
 * function that it gives is called.
 */
export type OpenChannel = (
  root: string,
  standIns: readonly StandIn[],
  handler: string,
  ask: Ask,
) => Promise<() => Promise<void>>;

/** Node and a service leave a child's stdin open. One that may be such is given up after this long a silence. */
export const SILENCE = 500;

export const MOST_INPUT = 256 * 2 ** 20;

/** A stand-in that cannot run is passed over, and the real program would run in its place. */
export function checkRunsPrograms(path: string): void {
  if (path.includes(delimiter) || orElse(true, () => accessSync(path, constants.X_OK) ?? false))
    throw new Error(`Deep fakes cannot run from ${show(tmpdir())}. Set TMPDIR to a folder that allows programs.`);
}
