import { Unsupported } from "../support/errors.js";
import type { Matcher } from "./automaton.js";
import { Automaton } from "./automaton.js";
import type { Anchor, Dialect, Expression } from "./parse.js";
import { PatternParser } from "./parse.js";

export interface MatchRules {
  readonly dialect: Dialect;
  readonly ignoresCase: boolean;
  readonly whole: "word" | "line" | undefined;
}

const AROUND = { word: ["noWordBefore", "noWordAfter"], line: ["start", "end"] } as const;

/** Matches wherever any of the patterns does. */
export function matcherFor(patterns: readonly string[], { dialect, ignoresCase, whole }: MatchRules): Matcher {
  const any: Expression = {
    kind: "choice",
    parts: patterns.map((each) => new PatternParser(each, dialect, ignoresCase).parse()),
  };
  const [before, after] = (whole ? AROUND[whole] : []).map((anchor): Expression => ({ kind: "anchor", anchor }));
  const expression: Expression = before && after ? { kind: "sequence", parts: [before, any, after] } : any;
  if (!refersBack(expression)) return new Automaton(expression);
  if (patterns.length > 1) throw new Unsupported("back-references among several patterns");
  return backtracker(sourceOf(expression), ignoresCase ? "i" : "");
}

function refersBack(expression: Expression): boolean {
  if ("parts" in expression) return expression.parts.some(refersBack);
  return "body" in expression ? refersBack(expression.body) : expression.kind === "reference";
}

/** No automaton can match a back-reference, so JavaScript's own expressions do that. */
function backtracker(source: string, flags: string): Matcher {
  const anywhere = new RegExp(source, flags);
  return {
    test: (line) => anywhere.test(line),
    longestAt(line, start) {
      for (let end = -1; ; ) {
        const longer = Object.assign(new RegExp(`${source}(?<=^[^]{${end + 1},})`, `${flags}y`), { lastIndex: start });
        if (!longer.test(line)) return end;
        end = longer.lastIndex;
      }
    },
  };
}

const ANCHOR_SOURCES: Readonly<Record<Anchor, string>> = {
  start: "^",
  end: "$",
  wordStart: "\\b(?=\\w)",
  wordEnd: "\\b(?<=\\w)",
  boundary: "\\b",
  inside: "\\B",
  noWordBefore: "(?<!\\w)",
  noWordAfter: "(?!\\w)",
};

function sourceOf(expression: Expression): string {
  switch (expression.kind) {
    case "bytes":
      return `[${[...expression.members].map((isIn, byte) => (isIn ? `\\x${byte.toString(16).padStart(2, "0")}` : "")).join("")}]`;
    case "anchor":
      return ANCHOR_SOURCES[expression.anchor];
    case "sequence":
    case "choice":
      return `(?:${expression.parts.map(sourceOf).join(expression.kind === "choice" ? "|" : "")})`;
    case "group":
      return `(${sourceOf(expression.body)})`;
    case "reference":
      return `(?:\\${expression.number})`;
    case "repeat":
      return `(?:${sourceOf(expression.body)}){${expression.least},${Number.isFinite(expression.most) ? expression.most : ""}}`;
  }
}
