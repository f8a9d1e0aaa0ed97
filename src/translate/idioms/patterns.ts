// A pattern that is plain text, with at most a `*` at each end, as a comparison of strings.

import { binary, concat, method } from "../tree/build.js";
import { argumentOf, partsOf, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";

const STAR = Symbol("*");

/** The pieces of a pattern, or `undefined` if it has other syntax. */
function piecesOf(pattern: Expression): (string | Expression | typeof STAR)[] | undefined {
  const pieces = partsOf(pattern).flatMap((part): (string | Expression | typeof STAR | undefined)[] => {
    if (typeof part !== "string") return [argumentOf(part, "escapePattern")];
    return (part.match(/\\.|./gsu) ?? []).map((token) =>
      token === "*" ? STAR : /^[?[(\\]$|\p{Cs}/u.test(token) ? undefined : token.replace(/^\\/, ""),
    );
  });
  return pieces.every((piece) => piece !== undefined) ? pieces : undefined;
}

export const matchesAll = (pattern: Expression): boolean => stringOf(pattern) === "*";

/** Needs that case counts. */
export function plainMatch(text: Expression, pattern: Expression): Expression | undefined {
  const pieces = piecesOf(pattern);
  if (!pieces) return undefined;
  const [isOpenBefore, isOpenAfter] = [pieces[0] === STAR, pieces.at(-1) === STAR];
  const middle = pieces.slice(Number(isOpenBefore), isOpenAfter ? -1 : undefined);
  if (!middle.every((piece) => piece !== STAR)) return undefined;
  const name = isOpenBefore ? (isOpenAfter ? "includes" : "endsWith") : isOpenAfter && "startsWith";
  return name ? method(text, name, concat(middle)) : binary(text, "===", concat(middle));
}
