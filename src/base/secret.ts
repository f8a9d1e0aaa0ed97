import type { CallSite } from "./call-site.js";
import { callSite } from "./call-site.js";

/** What stands in for a secret wherever it would be shown. */
export const MASK = "***";

/** A shorter value would garble every log, and is masked only in the runs that it is given to. */
export const SHORTEST_SECRET = 4;

/** Where the user's code last turned a secret into text, if it has since the last warning about that. */
export const stringified: { site: CallSite | undefined } = { site: undefined };

/** A string that reaches the program intact and is shown as `***` everywhere else. Made by {@link secret}. */
export class Secret {
  /** What is hidden is at the odd places, and the plain text around it at the even ones. */
  readonly #pieces: readonly string[];

  /** @internal */
  constructor(value: string | readonly string[]) {
    this.#pieces = typeof value === "string" ? ["", value, ""] : value;
  }

  /** @internal */
  static piecesOf(secret: Secret): readonly string[] {
    return secret.#pieces;
  }

  /** @internal */
  static hiddenIn(secret: Secret): string[] {
    return secret.#pieces.filter((_, index) => index % 2 === 1);
  }

  /** @internal */
  static reveal(text: string | Secret): string {
    return typeof text === "string" ? text : text.#pieces.join("");
  }

  /** @internal */
  static show(text: string | Secret): string {
    return typeof text === "string" ? text : text.#pieces.map((piece, at) => (at % 2 ? MASK : piece)).join("");
  }

  /** `***`, within the plain text of a `secret` template. */
  toString(): string {
    stringified.site = callSite();
    return Secret.show(this);
  }

  /** The same as `toString`. */
  toJSON(): string {
    return this.toString();
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return Secret.show(this);
  }
}
