import type { Alphabet, Expression } from "../../patterns/expression.js";
import { BYTES, between, contains, literal, PatternError } from "../../patterns/expression.js";
import { Literals } from "../../patterns/literals.js";
import { parseRegex } from "../../patterns/posix.js";
import { Regex } from "../../patterns/regex.js";
import type { Matcher, Work } from "../../patterns/work.js";
import type { Characters } from "./locale.js";
import { AS_BYTES, isAscii } from "./locale.js";

export interface MatchRules {
  readonly dialect: "basic" | "extended" | "fixed";
  readonly ignoresCase: boolean;
  readonly whole: "word" | "line" | undefined;
}

const AROUND = { word: ["noWordBefore", "noWordAfter"], line: ["start", "end"] } as const;

/** What searches a line, and how it reads that line's bytes. */
export interface Search {
  readonly matcher: Matcher;
  readonly characters: Characters;
}

export interface Searches {
  /** Runs of bytes that every match holds, if any are known. */
  readonly required: readonly string[] | undefined;
  for(line: string): Search;
}

/** Makes what matches wherever any of grep's patterns does. They are given as bytes. */
export function* searchesFor(patterns: readonly string[], rules: MatchRules, characters: Characters): Work<Searches> {
  const { dialect, ignoresCase, whole } = rules;
  const only = (matcher: Matcher): Searches => {
    const search = { matcher, characters: AS_BYTES };
    return { required: matcher.required, for: () => search };
  };
  const areTexts = patterns.every((pattern) => dialect === "fixed" || !/[\\^$.*+?()[{|]/.test(pattern));
  const isBytewise = characters.alphabet === BYTES;
  const areAscii = patterns.every(isAscii);
  if (patterns.length !== 1 && areTexts && (isBytewise || areAscii || !ignoresCase)) {
    const literals = new Literals({ ...characters.alphabet, ignoresCase }, whole && AROUND[whole]);
    for (const pattern of patterns) yield void literals.add(pattern);
    return only(literals);
  }
  // Bytes are searched faster, and give the same answer for a plain text, or where all is ASCII.
  if (isBytewise || (areTexts && !ignoresCase && whole !== "word"))
    return only(yield* regexFor(patterns, rules, BYTES));
  const wide = {
    matcher: yield* regexFor(patterns.map(characters.decode), rules, { ...characters.alphabet, refusesBadBytes: true }),
    characters,
  };
  if (!areAscii) return { required: undefined, for: () => wide };
  const narrow = { matcher: yield* regexFor(patterns, rules, BYTES), characters: AS_BYTES };
  return { required: narrow.matcher.required, for: (line) => (isAscii(line) ? narrow : wide) };
}

function* regexFor(
  patterns: readonly string[],
  { dialect, ignoresCase, whole }: MatchRules,
  units: Alphabet,
): Work<Matcher> {
  const alphabet = { ...units, ignoresCase };
  const around = whole && AROUND[whole];
  const parts: Expression[] = [];
  for (const pattern of patterns) {
    parts.push(
      dialect === "fixed"
        ? { kind: "sequence", parts: [...pattern].map((character) => literal(character, alphabet)) }
        : parseRegex(pattern, { ...alphabet, dialect, reader: "grep" }),
    );
    yield;
  }
  const any: Expression = { kind: "choice", parts };
  if (parts.length > 1 && contains(any, "reference"))
    throw new PatternError("back-references among several patterns", true);
  return new Regex(around ? between(around[0], any, around[1]) : any, alphabet);
}
