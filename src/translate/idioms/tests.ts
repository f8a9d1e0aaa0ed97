// `[[ ]]` as an expression, and `[ ]` too where its number of words and its operator are known.

import type { Test } from "../ir/commands.js";
import { COMPARISONS } from "../ir/commands.js";
import { binary, convert, literal, negated, not, runtime } from "../tree/build.js";
import { argumentOf, callOf, stringOf, typeOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { RuntimeName } from "../tree/runtime-functions.js";
import { patternTest } from "./patterns.js";
import type { Writing } from "./style.js";

const FILE_TESTS: Readonly<Record<string, RuntimeName>> = { "-e": "exists", "-f": "isFile", "-d": "isDirectory" };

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
  const opposite = (): Expression | undefined => {
    const rest = start === "!" ? sureTest(words.slice(1)) : undefined;
    return rest && not(rest);
  };
  if (words.length === 1) return binary(first, "!==", literal(""));
  if (words.length === 2) {
    if (start === "-n" || start === "-z") return binary(second, start === "-n" ? "!==" : "===", literal(""));
    return /^-[b-hkprsuwxGLNOS]$/.test(start)
      ? runtime(FILE_TESTS[start] ?? "test", ...(FILE_TESTS[start] ? [] : [first]), second)
      : opposite();
  }
  if (words.length === 4) return opposite();
  if (words.length !== 3 || middle === undefined) return undefined;
  if (/^[=!]?=$/.test(middle)) return binary(first, middle === "!=" ? "!==" : "===", third);
  const [a, b, operator] = [numberIn(first), numberIn(third), COMPARISONS.get(middle)];
  return operator ? a && b && binary(a, operator, b) : /^-[b-hkprsuwxzGLNOSn]$/.test(middle) ? opposite() : undefined;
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

/** The tests that each style has forms of its own for: one with a single operand, of numbers, and `=~`. */
export type OwnTest = Test & { kind: "testWords" | "testNumbers" | "testRegex" };

/** The inside of `[[ ]]`. */
export function doubleBracketTest(context: Writing, test: Test, own: (test: OwnTest) => Expression): Expression {
  const inner = (each: Test): Expression => doubleBracketTest(context, each, own);
  if (test.kind === "testNot") return negated(inner(test.operand));
  if (test.kind === "testAll" || test.kind === "testAny")
    return test.operands.map(inner).reduce((left, right) => binary(left, test.kind === "testAll" ? "&&" : "||", right));
  if (test.kind === "testPattern") return patternTest(context, context.style.text(context, test.word), test.pattern);
  if (test.kind !== "testWords" || test.operands.length === 1) return own(test as OwnTest);
  const [left, right] = test.operands.map((word) => context.style.text(context, word)) as [Expression, Expression];
  if (test.operator.startsWith("-")) return runtime("test", left, test.operator, right);
  return test.operator === "<" ? runtime("sortsBefore", left, right) : runtime("sortsBefore", right, left);
}
