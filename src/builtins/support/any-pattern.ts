import type { Expression } from "../../patterns/expression.js";
import { BYTES, between, contains, literal, PatternError } from "../../patterns/expression.js";
import { Literals } from "../../patterns/literals.js";
import { parseRegex } from "../../patterns/posix.js";
import { Regex } from "../../patterns/regex.js";
import type { Matcher, Work } from "../../patterns/work.js";

export interface MatchRules {
  readonly dialect: "basic" | "extended" | "fixed";
  readonly ignoresCase: boolean;
  readonly whole: "word" | "line" | undefined;
}

const AROUND = { word: ["noWordBefore", "noWordAfter"], line: ["start", "end"] } as const;

/** Makes what matches wherever any of grep's patterns does. */
export function* matcherFor(patterns: readonly string[], { dialect, ignoresCase, whole }: MatchRules): Work<Matcher> {
  const alphabet = { ...BYTES, ignoresCase };
  const around = whole && AROUND[whole];
  const isText = (pattern: string): boolean => dialect === "fixed" || !/[\\^$.*+?()[{|]/.test(pattern);
  if (patterns.length !== 1 && patterns.every(isText)) {
    const literals = new Literals(ignoresCase, around);
    for (const pattern of patterns) yield void literals.add(pattern);
    return literals;
  }
  const parts: Expression[] = [];
  for (const pattern of patterns) {
    parts.push(
      dialect === "fixed"
        ? { kind: "sequence", parts: [...pattern].map((byte) => literal(byte, alphabet)) }
        : parseRegex(pattern, { ...alphabet, dialect, reader: "grep" }),
    );
    yield;
  }
  const any: Expression = { kind: "choice", parts };
  if (parts.length > 1 && contains(any, "reference"))
    throw new PatternError("back-references among several patterns", true);
  return new Regex(around ? between(around[0], any, around[1]) : any, alphabet);
}
