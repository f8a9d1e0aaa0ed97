// JavaScript's own expressions are the fastest, but give the first match where POSIX asks for the longest, and can take
// exponential time. Neither holds for a chain of characters that are each repeated alone: there the greediest match is
// also the longest, and the worst case is a known power of the text's length. So they get such chains, on short texts.

import type { Alphabet, Anchor, CharacterSet, Expression } from "./expression.js";
import { flagsOf, wordSet } from "./expression.js";

/** About ten milliseconds, in the worst case. */
const MOST_STEPS = 8_000_000;
const LONGEST_CHAIN = 1000;

export interface Shortcut {
  /** It has the flag `g`. */
  readonly regExp: RegExp;
  /** The longest text that it may be given. */
  readonly reach: number;
  /** Texts that every match holds. */
  readonly required: readonly string[];
}

/** One character or an anchor, and how often it may come. */
interface Link {
  readonly set: CharacterSet | undefined;
  readonly least: number;
  readonly most: number;
}

function linksOf(expression: Expression): Link[] | undefined {
  switch (expression.kind) {
    case "set":
      return [{ set: expression.set, least: 1, most: 1 }];
    case "anchor":
      return [{ set: undefined, least: 0, most: 0 }];
    case "repeat":
      return expression.body.kind === "set" ? [{ ...expression, set: expression.body.set }] : undefined;
    case "group":
      return linksOf(expression.body);
    case "sequence":
    case "choice": {
      const parts =
        expression.kind === "choice" && expression.parts.length > 1 ? [undefined] : expression.parts.map(linksOf);
      return parts.includes(undefined) ? undefined : (parts as Link[][]).flat();
    }
    default:
      return undefined;
  }
}

export function shortcutFor(expression: Expression, alphabet: Alphabet): Shortcut | undefined {
  const links = linksOf(expression);
  if (!links || links.length > LONGEST_CHAIN) return undefined;
  // A repeat can end in one place only if what has to follow it is none of its own characters.
  const isOpen = ({ set, least, most }: Link, index: number): boolean => {
    const next = links[index + 1];
    return most > least && next !== undefined && !(next.set && next.least > 0 && !set?.overlaps(next.set));
  };
  const open = links.filter(isOpen).length;
  const scans = links.some(({ most }) => most > 1) ? 1 : 0;
  // The ways to choose a start, an end for each open repeat, and a place in the scan that follows.
  const cost = (length: number): number =>
    Array.from({ length: 1 + open + scans }).reduce<number>(
      (ways, _, index) => (ways * (length + index + 1)) / (index + 1),
      1 + links.length / 16,
    );
  let reach = MOST_STEPS;
  while (reach > 0 && cost(reach) > MOST_STEPS) reach = Math.floor(reach * 0.75);
  const source = sourceOf(expression, wordSet(alphabet).source);
  return { regExp: new RegExp(source, `g${flagsOf(alphabet)}`), reach, required: requiredBy(links) };
}

function requiredBy(links: readonly Link[]): string[] {
  const runs = [""];
  for (const { set, least, most } of links) {
    const code = least === 1 && most === 1 ? /^\[\\x(..)\]$/.exec(set?.source ?? "")?.[1] : undefined;
    if (code) runs[runs.length - 1] += String.fromCharCode(Number.parseInt(code, 16));
    else runs.push("");
  }
  return runs.filter(Boolean);
}

const ANCHOR_SOURCES: Readonly<Record<Anchor, string>> = {
  start: "^",
  end: "$",
  lineStart: "(?<![^\\n])",
  lineEnd: "(?![^\\n])",
  wordStart: "(?<!W)(?=W)",
  wordEnd: "(?<=W)(?!W)",
  boundary: "(?:(?<!W)(?=W)|(?<=W)(?!W))",
  inside: "(?:(?<=W)(?=W)|(?<!W)(?!W))",
  noWordBefore: "(?<!W)",
  noWordAfter: "(?!W)",
};

function sourceOf(chain: Expression, word: string): string {
  if ("parts" in chain) return chain.parts.map((part) => sourceOf(part, word)).join("");
  if (chain.kind === "anchor") return ANCHOR_SOURCES[chain.anchor].replaceAll("W", word);
  if (chain.kind === "group") return `(${sourceOf(chain.body, word)})`;
  if (chain.kind === "repeat")
    return `${sourceOf(chain.body, word)}{${chain.least},${Number.isFinite(chain.most) ? chain.most : ""}}`;
  // A single character outside a bracket lets V8 skip ahead.
  return chain.kind === "set" ? chain.set.source.replace(/^\[(\\x..)\]$/, "$1") : "";
}
