import type { Environment } from "../../engine/platform/platform.js";
import { PatternError } from "../../patterns/expression.js";

/** Something that only the real program can do. The message completes "the built-in does not know …". */
export class Unsupported extends Error {}

/** Ends the command with a message on its stderr. */
export class Fatal extends Error {
  readonly status: number;

  constructor(message: string, status = 1) {
    super(message);
    this.status = status;
  }
}

/** Dates are read and written in the script's own time zone. */
export function needOwnTimeZone({ TZ }: Environment): void {
  if (TZ !== process.env.TZ) throw new Unsupported("a TZ that differs from the script's");
}

export function asRefusal({ message, isUnsupported }: PatternError, status: number): Error {
  return isUnsupported ? new Unsupported(message) : new Fatal(message, status);
}

/** Compiles a pattern. One that is malformed ends the command with `status`. */
export function compiling<Value>(status: number, compile: () => Value): Value {
  try {
    return compile();
  } catch (error) {
    throw error instanceof PatternError ? asRefusal(error, status) : error;
  }
}
