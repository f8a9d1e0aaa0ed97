// Patterns and regular expressions. A pattern that is plain text, with at most a `*` at each end, is a comparison.

import type { Part, Word } from "../ir/words.js";
import { matchesAll, textOf } from "../ir/words.js";
import { binary, concat, literal, method, runtime } from "../tree/build.js";
import { argumentOf, isPure, partsOf, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { RuntimeName } from "../tree/runtime-functions.js";
import type { Writing } from "./style.js";

/** A word in which only the unquoted parts are syntax. */
export function escaped(context: Writing, word: Word, escaper: RuntimeName, special: RegExp): Expression {
  return concat(
    word.map((part) => {
      const value = context.style.text(context, [part]);
      return part.quoted ? (stringOf(value)?.replace(special, "\\$&") ?? runtime(escaper, value)) : value;
    }),
  );
}

export function patternOf(context: Writing, word: Word): Expression {
  const isInBrackets = word.some((part) => !part.quoted && (textOf([part]) ?? "[").includes("["));
  return escaped(context, word, "escapePattern", isInBrackets ? /[\\*?[\]()|!^-]/g : /[\\*?[\]()|]/g);
}

/** Inside brackets a backslash is no escape, so bash leaves what is quoted there as it is. */
export function regexOf(context: Writing, word: Word): Expression {
  const pieces = word.map((part) => (part.kind === "text" && !part.quoted ? part.text : "x"));
  const brackets = [...pieces.join("").matchAll(/\[\^?\]?(?:\[([:.=]).*?\1\]|[^\]])*\]/gs)];
  let end = 0;
  const parts = word.map((part, at): Part => {
    end += (pieces[at] as string).length;
    const isInside = brackets.some(({ index, 0: { length } }) => index < end && end <= index + length);
    return isInside ? { ...part, quoted: false } : part;
  });
  return escaped(context, parts, "escapeRegex", /[\\^$.*+?()[{|]/g);
}

const STAR = Symbol("*");

function plainMatch(text: Expression, pattern: Expression): Expression | undefined {
  const pieces = partsOf(pattern).flatMap((part): (string | Expression | typeof STAR | undefined)[] => {
    if (typeof part !== "string") return [argumentOf(part, "escapePattern")];
    return (part.match(/\\.|./gsu) ?? []).map((token) =>
      token === "*" ? STAR : /^[?[(\\]$|\p{Cs}/u.test(token) ? undefined : token.replace(/^\\/, ""),
    );
  });
  const [isOpenBefore, isOpenAfter] = [pieces[0] === STAR, pieces.at(-1) === STAR];
  const middle = pieces.slice(Number(isOpenBefore), isOpenAfter ? -1 : undefined);
  if (!middle.every((piece) => piece !== STAR && piece !== undefined)) return undefined;
  const name = isOpenBefore ? (isOpenAfter ? "includes" : "endsWith") : isOpenAfter && "startsWith";
  return name ? method(text, name, concat(middle)) : binary(text, "===", concat(middle));
}

/** Whether a value matches a pattern. */
export function patternTest(context: Writing, value: Expression, word: Word): Expression {
  if (!context.style.grants(context, "exact case")) return runtime("matches", value, patternOf(context, word));
  if (matchesAll(word) && isPure(value)) return literal(true);
  const isText = (part: Part): boolean =>
    part.kind === "parameter" && context.facts.values.of([part]).every((shape) => !/[\0*?[(\\]/.test(shape));
  const pattern = patternOf(
    context,
    word.map((part) =>
      isText(part) && !word.some((each) => textOf([each])?.includes("[")) ? { ...part, quoted: true } : part,
    ),
  );
  return plainMatch(value, pattern) ?? runtime("matches", value, pattern);
}
