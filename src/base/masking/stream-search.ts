/**
 * Finds one string in text that comes in pieces, in linear time (Knuth, Morris and Pratt).
 * A regular expression would do, but it has a size limit, and its error would print the string.
 */
export class StreamSearch {
  readonly needle: string;
  /** How much of the needle's start the text so far ends in. */
  partial = 0;
  /** For each length of a partial match, the next shorter one that may still lead to a whole match. */
  readonly #fallback: Int32Array;

  constructor(needle: string) {
    this.needle = needle;
    this.#fallback = fallbackTable(needle);
  }

  /** Calls `found` with the offset in `piece` at which each match ends. Matches may overlap. */
  feed(piece: string, found: (end: number) => void): void {
    const { needle } = this;
    let { partial } = this;
    for (let index = 0; index < piece.length; index++) {
      if (partial === 0) index = piece.indexOf(needle.charAt(0), index);
      if (index < 0) break;
      partial = advance(needle, this.#fallback, partial, piece.charCodeAt(index));
      if (partial < needle.length) continue;
      found(index + 1);
      partial = this.#fallback[partial] as number;
    }
    this.partial = partial;
  }
}

function advance(needle: string, fallback: Int32Array, partial: number, code: number): number {
  let length = partial;
  while (length > 0 && needle.charCodeAt(length) !== code) length = fallback[length] as number;
  return needle.charCodeAt(length) === code ? length + 1 : 0;
}

function fallbackTable(needle: string): Int32Array {
  const table = new Int32Array(needle.length + 1);
  for (let index = 1; index < needle.length; index++) {
    table[index + 1] = advance(needle, table, table[index] as number, needle.charCodeAt(index));
  }
  return table;
}
