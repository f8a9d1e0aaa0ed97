import type { TestExpression, Word } from "unbash";
import { arithmeticOf, asCounts, equality } from "./arithmetic.js";
import type { Condition, Expr } from "./code.js";
import { asText, combine, comparison, literal, method, not, operand, stringCode, textCode } from "./code.js";
import { hole } from "./hole.js";
import type { Translator } from "./translator.js";
import { isDigits, numberCode, toBigint } from "./variables.js";
import type { Argument } from "./words.js";
import { argumentsOf, patternOfWord, spread, textOfWord } from "./words.js";

const FILE_TESTS = new Map([
  ["-e", "exists"],
  ["-f", "isFile"],
  ["-d", "isDirectory"],
]);
const ORDERINGS = new Map([
  ["-lt", "<"],
  ["-le", "<="],
  ["-gt", ">"],
  ["-ge", ">="],
]);
const IS_NUMERIC = /^-(?:eq|ne|lt|le|gt|ge)$/;
const IS_BINARY = /^(?:==?|!=|<|>|-(?:eq|ne|lt|le|gt|ge|nt|ot|ef))$/;

function unary(t: Translator, operator: string, value: Expr): Condition {
  if (operator === "-z") return not(unary(t, "-n", value));
  if (operator === "-n") {
    if (value.literal !== undefined || value.type || value.parts?.some((part) => part.literal))
      return { code: String(value.literal !== "") };
    return value.parts || value.code.includes(" ? ") || /\|\| ["'`]/.test(value.code)
      ? comparison(`String(${value.code})`, false, '""')
      : {
          code: operand({
            ...value,
            code: value.code.replace(/^([\w.[\]]+) \?\? ""$/, "$1"),
            loose: value.loose === true && !/^[\w.[\]]+ \?\? ""$/.test(value.code),
          }),
        };
  }
  if (operator === "-o" || operator === "-R" || operator === "-N") hole(`The test ${operator} has no translation.`);
  if (operator === "-v" && !/^\w+$/.test(value.literal ?? ""))
    hole("-v is translated only for a plain name. Use ${name+x}, or a Map.");
  if (operator === "-v") t.usage.shellVariables.add(value.literal as string);
  const named = FILE_TESTS.get(operator);
  return { code: named ? t.call(named, textCode(value)) : t.call("test", stringCode(operator), textCode(value)) };
}

function ordered(t: Translator, left: Expr, operator: string, right: Expr): Condition {
  const sign = ORDERINGS.get(operator);
  return sign
    ? { code: `${operand(left)} ${sign} ${operand(right)}`, operator: "comparison" }
    : equality(t, left, operator === "-eq", right);
}

function binaryTest(t: Translator, left: Expr, operator: string, right: Expr): Condition {
  const isEquality = /^(?:==?|!=)$/.test(operator);
  if (isEquality) return equality(t, asText(left), operator !== "!=", asText(right));
  if (operator === "<" || operator === ">")
    return { code: `${operand(asText(left))} ${operator} ${operand(asText(right))}`, operator: "comparison" };
  if (!IS_NUMERIC.test(operator))
    return { code: t.call("test", textCode(left), stringCode(operator), textCode(right)) };
  const isSure = (side: Expr): boolean => side.type !== undefined || isDigits(side.literal);
  if ([left, right].every(isSure) && [left, right].some(({ type }) => type === "bigint"))
    return ordered(t, toBigint(t, left), operator, toBigint(t, right));
  const [a, b] = [left, right].map(
    (side): Expr =>
      isSure(side)
        ? { ...side, code: numberCode(side), type: "number", loose: false }
        : { code: t.call("toNumber", side.code), type: "number" },
  ) as [Expr, Expr];
  return operator === "-ne" && ![left, right].every(isSure)
    ? { code: t.call("differs", a.code, b.code) }
    : ordered(t, a, operator, b);
}

/** The test that words make, if it can be told without their values. */
function plainTest(t: Translator, words: readonly Argument[]): Condition | undefined {
  const [first, second, third] = words;
  if (!first) return { code: "false" };
  if (!second) return unary(t, "-n", first);
  if (third && words.length === 3 && IS_BINARY.test(second.literal ?? ""))
    return binaryTest(t, first, second.literal as string, third);
  if (!third && /^-[a-zA-Z]$/.test(first.literal ?? "")) return unary(t, first.literal as string, second);
  if (words.some((word) => word.literal === "(")) return undefined;
  for (const [joint, operator] of [
    ["-o", "||"],
    ["-a", "&&"],
  ] as const) {
    const index = words.length > 4 ? words.findIndex((word, at) => at > 0 && word.literal === joint) : -1;
    const [left, right] = index > 0 ? [plainTest(t, words.slice(0, index)), plainTest(t, words.slice(index + 1))] : [];
    // Both sides are expanded in any case, so neither may hold a command.
    if (index > 0) return left && right && !right.code.includes("await ") ? combine(left, operator, right) : undefined;
  }
  const negated = first.literal === "!" ? plainTest(t, words.slice(1)) : undefined;
  return negated && not(negated);
}

/** `[ … ]` and `test`. */
export function testCommand(t: Translator, words: readonly Word[]): Condition {
  const args = t.at({ comparing: true }, () => words.flatMap((word) => argumentsOf(t, word)));
  return (args.some(({ many }) => many) ? undefined : plainTest(t, args)) ?? { code: t.call("test", ...spread(args)) };
}

/** Whether a value matches a word, as in `case` and `[[ == ]]`. */
export function matchesWord(t: Translator, value: Expr, word: Word): Condition {
  const pattern = asText(patternOfWord(t, word));
  const [, quoted] = (!pattern.parts && /^escapePattern\((.*)\)$/s.exec(pattern.code)) || [];
  if (quoted !== undefined) return equality(t, asText(value), true, { code: quoted, loose: quoted.includes(" ") });
  const [, before, middle, after] = /^(\*?)((?:[^\\*?[(]|\\.)*)(\*?)$/s.exec(pattern.literal ?? "(") ?? [];
  if (middle === undefined) return { code: t.call("matches", textCode(value), pattern.code) };
  const text = literal(middle.replace(/\\(.)/gs, "$1"));
  if (!before && !after) return equality(t, asText(value), true, text);
  return {
    code:
      middle === "" && !value.code.includes("await ")
        ? "true"
        : method(value, `${before && after ? "includes" : before ? "endsWith" : "startsWith"}(${text.code})`),
  };
}

/** `[[ … ]]`. */
export function conditional(t: Translator, node: TestExpression): Condition {
  const text = (word: Word): Expr => t.at({ comparing: true }, () => textOfWord(t, word));
  switch (node.type) {
    case "TestGroup":
      return conditional(t, node.expression);
    case "TestNot":
      return node.negations.reduce(not, conditional(t, node.operand));
    case "TestLogical":
      return node.operands
        .map((each, index) => (index === 0 ? conditional(t, each) : t.branch(() => conditional(t, each))[0]))
        .reduce((left, right) => combine(left, node.operator, right));
    case "TestUnary":
      return unary(t, node.operator, text(node.operand));
    case "TestBinary": {
      const { operator, left, right } = node;
      if (operator === "=~")
        return { code: t.call("matchesRegex", textCode(text(left)), textCode(patternOfWord(t, right, "regex"))) };
      if (/^(?:==?|!=)$/.test(operator)) {
        const matched = t.at({ comparing: true }, () => matchesWord(t, text(left), right));
        return operator === "!=" ? not(matched) : matched;
      }
      if (!IS_NUMERIC.test(operator)) return binaryTest(t, text(left), operator, text(right));
      const [a, b] = [left, right].map((word) =>
        word.parts ? text(word) : t.at({ comparing: true }, () => arithmeticOf(t, word.value)),
      ) as [Expr, Expr];
      const [first, second] = asCounts(toBigint(t, a), toBigint(t, b));
      return ordered(t, first, operator, second);
    }
  }
}
