// A pattern that is plain text, with at most a `*` at each end, becomes a comparison of strings, unless the script
// may turn on nocasematch. The same goes for a pattern that is only `*`.

import type { Facts } from "../analyse/index.js";
import { binary, concat, literal, method } from "../tree/build.js";
import { argumentOf, callOf, isPure, partsOf } from "../tree/match.js";
import type { Expression, Module } from "../tree/nodes.js";
import { rewrite } from "../tree/walk.js";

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

export function plainPatterns(module: Module, facts: Facts): void {
  rewrite(module, (node) => {
    const [text, pattern] = callOf(node, "matches")?.args ?? [];
    const pieces = pattern && piecesOf(pattern);
    if (!text || !pieces) return undefined;
    if (pieces.length === 1 && pieces[0] === STAR)
      return isPure(text) || text.kind === "variable" || callOf(text, "orEmpty") ? literal(true) : undefined;
    const [isOpenBefore, isOpenAfter] = [pieces[0] === STAR, pieces.at(-1) === STAR];
    const middle = pieces.slice(Number(isOpenBefore), isOpenAfter ? -1 : undefined);
    if (facts.has("nocasematch") || !middle.every((piece) => piece !== STAR)) return undefined;
    const name = isOpenBefore ? (isOpenAfter ? "includes" : "endsWith") : isOpenAfter && "startsWith";
    return name ? method(text, name, concat(middle)) : binary(text, "===", concat(middle));
  });
}
