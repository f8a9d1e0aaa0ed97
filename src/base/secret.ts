/** What stands in for a secret wherever it would be shown. */
export const MASK = "***";

/** A string that reaches the program intact and is shown as `***` everywhere else. Made by {@link secret}. */
export class Secret {
  readonly #value: string;

  /** @internal */
  constructor(value: string) {
    this.#value = value;
  }

  /** @internal */
  static reveal(text: string | Secret): string {
    return typeof text === "string" ? text : text.#value;
  }

  /** Always `***`. */
  toString(): string {
    return MASK;
  }

  /** Always `***`. */
  toJSON(): string {
    return MASK;
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return MASK;
  }
}
