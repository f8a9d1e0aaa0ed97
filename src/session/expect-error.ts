import { nameErrors } from "../base/errors.js";

/** An `expect`, `expectAny` or `ask` did not see its pattern. The session itself goes on. */
export class ExpectError extends Error {
  /** Whether time ran out or the output ended. */
  declare readonly reason: "timeout" | "eof";
  /** The output that no pattern has consumed, secrets masked. */
  declare readonly output: string;

  /** @internal */
  constructor(message: string, reason: "timeout" | "eof", output: string, cause: unknown) {
    super(message, cause === undefined ? undefined : { cause });
    Object.defineProperties(this, { reason: { value: reason, enumerable: true }, output: { value: output } });
  }
}
nameErrors(ExpectError, "ExpectError");
