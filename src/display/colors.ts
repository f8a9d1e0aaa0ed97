export const RESET = "\x1b[0m";

/** Which attribute each code sets. Those that switch one off are in `OFF`. */
function attributeOf(code: number): string {
  if ((code >= 30 && code <= 39) || (code >= 90 && code <= 97)) return "text";
  if ((code >= 40 && code <= 49) || (code >= 100 && code <= 107)) return "background";
  return code === 59 ? "58" : String(code);
}

const OFF: Readonly<Record<number, readonly string[]>> = {
  22: ["1", "2"],
  23: ["3"],
  24: ["4", "21"],
  25: ["5", "6"],
  27: ["7"],
  28: ["8"],
  29: ["9"],
  39: ["text"],
  49: ["background"],
  55: ["53"],
  59: ["58"],
};

export function isColor(sequence: string): boolean {
  return /^.\[[\d;:]*m$/.test(sequence);
}

/** The colours and styles that a program has switched on. */
export class ColorState {
  readonly #attributes = new Map<string, string>();

  /** Applies the colours among what an `EscapeSplitter` has given. */
  follow(pieces: readonly string[]): this {
    for (const [index, piece] of pieces.entries()) if (index % 2 && isColor(piece)) this.apply(piece);
    return this;
  }

  apply(sequence: string): void {
    // 38, 48 and 58 take the numbers after them along.
    for (const parameter of sequence.slice(2, -1).match(/[345]8;(?:5;\d*|2(?:;\d*){3})|[\d:]+|(?<=^|;)(?=;|$)/g) ??
      []) {
      const code = Number.parseInt(parameter || "0", 10);
      if (code === 0) this.#attributes.clear();
      else if (OFF[code]) for (const attribute of OFF[code]) this.#attributes.delete(attribute);
      else if (code < 110) this.#attributes.set(attributeOf(code), parameter);
    }
  }

  /** The sequence that switches them on again, or "" if there are none. */
  toString(): string {
    return this.#attributes.size > 0 ? `\x1b[${[...this.#attributes.values()].join(";")}m` : "";
  }
}

const CODES = { red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36, dim: 2 } as const;

export function paint(color: keyof typeof CODES, text: string): string {
  return process.env.NO_COLOR || text === "" ? text : `\x1b[${CODES[color]}m${text}${RESET}`;
}
