// `[ … ]` as an expression, where its number of words and its operator are known.

import { binary, convert, literal, not, runtime } from "../tree/build.js";
import { argumentOf, callOf, stringOf, typeOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { RuntimeName } from "../tree/runtime-functions.js";

const FILE_TESTS: Readonly<Record<string, RuntimeName>> = { "-e": "exists", "-f": "isFile", "-d": "isDirectory" };
const COMPARISONS = new Map(
  Object.entries({ "-eq": "===", "-ne": "!==", "-lt": "<", "-le": "<=", "-gt": ">", "-ge": ">=" }),
);

/** A word that is sure to be a number, as one. */
function numberIn(word: Expression): Expression | undefined {
  const inner = argumentOf(word, "String");
  if (/^(?:0|-?[1-9]\d{0,14})$/.test(stringOf(word) ?? "")) return literal(Number(stringOf(word)));
  return inner && typeOf(inner) === "number" ? inner : undefined;
}

/** The test, if it cannot fail with status 2. */
export function sureTest(words: readonly Expression[]): Expression | undefined {
  const [first, second, third] = words as [Expression, Expression, Expression];
  const [start = "", middle] = [stringOf(first), stringOf(second)];
  const negated = (): Expression | undefined => {
    const rest = start === "!" ? sureTest(words.slice(1)) : undefined;
    return rest && not(rest);
  };
  if (words.length === 1) return binary(first, "!==", literal(""));
  if (words.length === 2) {
    if (start === "-n" || start === "-z") return binary(second, start === "-n" ? "!==" : "===", literal(""));
    return /^-[b-hkprsuwxGLNOS]$/.test(start)
      ? runtime(FILE_TESTS[start] ?? "test", ...(FILE_TESTS[start] ? [] : [first]), second)
      : negated();
  }
  if (words.length === 4) return negated();
  if (words.length !== 3 || middle === undefined) return undefined;
  if (/^[=!]?=$/.test(middle)) return binary(first, middle === "!=" ? "!==" : "===", third);
  const [a, b, operator] = [numberIn(first), numberIn(third), COMPARISONS.get(middle)];
  return operator ? a && b && binary(a, operator, b) : /^-[b-hkprsuwxzGLNOSn]$/.test(middle) ? negated() : undefined;
}

/** A comparison with one side that may be no number, where only its success is asked for. */
export function comparison([first, middle, third, more]: readonly Expression[]): Expression | undefined {
  const operator = COMPARISONS.get(stringOf(middle) ?? "");
  if (!first || !third || more || !operator || !(numberIn(first) ?? numberIn(third))) return undefined;
  const side = (word: Expression): Expression => {
    const inner = argumentOf(word, "String");
    return (
      numberIn(word) ?? (inner && typeOf(inner) === "bigint" ? convert("Number", inner) : runtime("toNumber", word))
    );
  };
  const [a, b] = [side(first), side(third)];
  return operator === "!==" && [a, b].some((each) => callOf(each, "toNumber"))
    ? runtime("differs", a, b)
    : binary(a, operator, b);
}
