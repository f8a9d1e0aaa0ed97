/** A class such as `[:alpha:]`. */
export interface CharacterClass {
  /** Its members in the C locale, as the first and last code of each range. */
  readonly ranges: readonly (readonly [first: number, last: number])[];
  /** What a UTF-8 locale adds, for the inside of a bracket in a regular expression with the `u` flag. */
  readonly beyondAscii: string;
}

/** `ends` has two characters for each range. */
function of(ends: string, beyondAscii = ""): CharacterClass {
  const ranges = (ends.match(/../gs) ?? []).map((pair) => [pair.charCodeAt(0), pair.charCodeAt(1)] as const);
  return { ranges, beyondAscii };
}

const WIDE_BLANKS = String.raw`\u1680\u2000-\u2006\u2008-\u200a\u205f\u3000`;
const WIDE_GRAPHIC = String.raw`\p{L}\p{M}\p{N}\p{P}\p{S}`;

export const CHARACTER_CLASSES: ReadonlyMap<string, CharacterClass> = new Map(
  Object.entries({
    alnum: of("09AZaz", String.raw`\p{L}`),
    alpha: of("AZaz", String.raw`\p{L}`),
    ascii: of("\0\x7f"),
    blank: of("  \t\t", WIDE_BLANKS),
    cntrl: of("\0\x1f\x7f\x7f", String.raw`\p{Cc}`),
    digit: of("09"),
    graph: of("!~", WIDE_GRAPHIC),
    lower: of("az", String.raw`\p{Ll}`),
    print: of(" ~", String.raw`${WIDE_GRAPHIC}\p{Zs}`),
    punct: of("!/:@[`{~", String.raw`\p{P}\p{S}`),
    space: of("  \t\r", String.raw`${WIDE_BLANKS}\u2028\u2029`),
    upper: of("AZ", String.raw`\p{Lu}`),
    word: of("09AZaz__", String.raw`\p{L}`),
    xdigit: of("09AFaf"),
  }),
);
