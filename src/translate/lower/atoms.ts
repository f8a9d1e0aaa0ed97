// A word as a row of atoms, on which braces, tildes and subscripts are found before its parts are lowered.

import type * as Syntax from "unbash";
import { hole } from "../findings.js";
import { MOST_WORDS } from "../limits.js";

/** One unquoted character, or something whose inside is no syntax of the word. */
export type Atom = string | Syntax.WordPart | { readonly type: "Escaped"; readonly value: string };

function characters(text: string): Atom[] {
  return (text.match(/\\.|./gsu) ?? []).flatMap((each): Atom[] =>
    each === "\\\n"
      ? []
      : each.length > 1 && each.startsWith("\\")
        ? [{ type: "Escaped", value: each.slice(1) }]
        : [each],
  );
}

function atomsOfPart(part: Syntax.WordPart): Atom[] {
  const around = (start: string, end: string, parts: readonly Syntax.WordPart[] | undefined): Atom[] =>
    parts ? [...start, ...parts.flatMap(atomsOfPart), end] : characters(part.text);
  if (part.type === "Literal") return characters(part.text);
  if (part.type === "Glob") return around("[", "]", part.parts);
  if (part.type === "BraceExpansion") return around("{", "}", part.parts);
  return part.type === "ExtendedGlob" ? around(`${part.operator}(`, ")", part.parts) : [part];
}

/** bash joins the lines before it reads what follows the `$`, and unbash does not. */
function breaksAfterDollar(part: Pick<Syntax.WordPart, "type" | "text">): boolean {
  if (part.type === "DoubleQuoted") return (part as Syntax.DoubleQuotedPart).parts.some(breaksAfterDollar);
  return part.type === "Literal" && /^(?:\\.|[^\\])*\$\\\n[\w{(?#@*!$-\\]/s.test(part.text);
}

export function atomsOf({ parts, text }: Syntax.Word): Atom[] {
  if (text.includes("$\\\n") && (parts ?? [{ type: "Literal", text } as const]).some(breaksAfterDollar))
    hole("This line is broken right after a $. Join the two lines.");
  return parts ? parts.flatMap(atomsOfPart) : characters(text);
}

/** One character for each atom: itself if it is unquoted, and else a NUL. */
export const skeletonOf = (atoms: readonly Atom[]): string =>
  atoms.map((atom) => (typeof atom !== "string" ? "\0" : atom.length > 1 ? "\ufffd" : atom)).join("");

/** The words of `{1..5}` or `{a..e..2}`. */
function sequence(inside: string): string[] | undefined {
  const [, from, to = "", given = "1"] =
    /^([-+]?\d+|[A-Za-z])\.\.([-+]?\d+|[A-Za-z])(?:\.\.([-+]?\d+))?$/.exec(inside) ?? [];
  const isLetter = /[A-Za-z]/.test(to);
  if (from === undefined || /[A-Za-z]/.test(from) !== isLetter) return undefined;
  const [first = 0n, last = 0n] = [from, to].map((end) => BigInt(isLetter ? end.charCodeAt(0) : end));
  const step = (BigInt(given.replace("-", "")) || 1n) * (last < first ? -1n : 1n);
  const width = /^-?0\d/.test(from) || /^-?0\d/.test(to) ? Math.max(from.length, to.length) : 0;
  const length = Number((last - first) / step) + 1;
  if (length > MOST_WORDS) hole(`{${inside}} is too long to write out. Use a loop.`);
  const spell = (value: bigint): string =>
    value < 0 ? `-${String(-value).padStart(width - 1, "0")}` : String(value).padStart(width, "0");
  const values = Array.from({ length }, (_, index) => first + BigInt(index) * step);
  return values.map((value) => (isLetter ? String.fromCharCode(Number(value)) : spell(value)));
}

/** The first pair of braces that stands for several words. */
function firstBraces(atoms: readonly Atom[]): { start: number; end: number; choices: Atom[][] } | undefined {
  const skeleton = skeletonOf(atoms);
  const open: number[][] = [];
  let first: ReturnType<typeof firstBraces>;
  for (const { 0: mark, index } of skeleton.matchAll(/[{,}]/g)) {
    if (mark === "{") open.push([index]);
    else open.at(-1)?.push(index);
    const cuts = mark === "}" ? open.pop() : undefined;
    const start = cuts?.[0];
    if (!cuts || start === undefined || (first && first.start < start)) continue;
    const choices =
      cuts.length > 2
        ? cuts.slice(1).map((cut, at) => atoms.slice((cuts[at] as number) + 1, cut))
        : sequence(skeleton.slice(start + 1, index))?.map((word): Atom[] =>
            /^[-\w]+$/.test(word) ? [...word] : [{ type: "Escaped", value: word.replace("\\", "") }],
          );
    if (choices) first = { start, end: index + 1, choices };
  }
  return first;
}

/** The words that `a{b,c}` stands for. */
export function expandBraces(atoms: readonly Atom[]): (readonly Atom[])[] {
  const words: (readonly Atom[])[] = [];
  for (const pending = [atoms]; pending.length > 0; ) {
    const word = pending.pop() as readonly Atom[];
    const braces = word.includes("{") ? firstBraces(word) : undefined;
    if (!braces && word.length > 0) words.push(word);
    for (const choice of braces?.choices.reverse() ?? [])
      pending.push([...word.slice(0, braces?.start), ...choice, ...word.slice(braces?.end)]);
    if (words.length + pending.length > MOST_WORDS) hole("These braces make too many words to write out. Use a loop.");
  }
  return words;
}
