// `[ … ]` becomes an expression, where its number of words and its operator are known.

import { binary, convert, literal, not, runtime, statusFor } from "../tree/build.js";
import { argumentOf, calleeName, callOf, isLiteral, stringOf, typeOf } from "../tree/match.js";
import type { Expression, Module, TreeNode } from "../tree/nodes.js";
import type { RuntimeName } from "../tree/runtime-functions.js";
import { contains, rewrite } from "../tree/walk.js";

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
function sureTest(words: readonly Expression[]): Expression | undefined {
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
function comparison([first, middle, third, more]: readonly Expression[]): Expression | undefined {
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

function plain(node: TreeNode): Expression | undefined {
  if (node.kind === "binary" && node.operator === "===" && isLiteral(node.right, 0)) {
    const status = argumentOf(node.left, "setStatus") ?? node.left;
    const isSet = status !== node.left;
    if (status.kind === "conditional" && isLiteral(status.yes, 0) && isLiteral(status.no, 1))
      return isSet ? runtime("tested", status.test) : status.test;
    const asked = !isSet && callOf(status, "testStatus", "regexStatus");
    const test = asked && runtime(calleeName(asked) === "testStatus" ? "test" : "matchesRegex", ...asked.args);
    return test ? (plain(test) ?? test) : undefined;
  }
  const { args } = callOf(node, "test", "testStatus") ?? {};
  if (
    !args ||
    args.some(({ kind }) => kind === "spread") ||
    contains(args, (inner) => callOf(inner, "inputFrom", "outputTo"))
  )
    return undefined;
  const test = sureTest(args);
  return calleeName(node) === "test" ? (test ?? comparison(args)) : test && statusFor(test);
}

export function plainTests(module: Module): void {
  rewrite(module, plain);
}
