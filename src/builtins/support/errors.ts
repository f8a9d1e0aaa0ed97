import type { Environment } from "../../engine/platform/platform.js";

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
