// `[ ]`, `[[ ]]`, `(( ))` and the patterns of `case`.

import { match, P } from "ts-pattern";
import type { Test } from "../ir/commands.js";
import type { Formula, Word } from "../ir/words.js";
import { hasWildcards, literalOf } from "../ir/words.js";
import { binary, call, global, literal, method, not, runtime } from "../tree/build.js";
import { argumentOf, bindingOf, stringOf } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { imported, obstacle } from "./context.js";
import { regexTest } from "./regexes.js";
import { asNumber, numberFrom, operandFrom, patternFrom, textFrom } from "./values.js";
import { bare, environment } from "./variables.js";

const OF_NUMBERS: Readonly<Record<string, string>> = {
  "-eq": "===",
  "-ne": "!==",
  "-lt": "<",
  "-le": "<=",
  "-gt": ">",
  "-ge": ">=",
};
const OF_FILES = { "-f": "isFile", "-d": "isDirectory", "-e": "exists" } as const;

export function negated(test: Expression): Expression {
  if (test.kind === "literal") return literal(!test.value);
  if (test.kind === "unary" && test.operator === "!") return test.operand;
  if (test.kind === "binary" && /^[=!]==$/.test(test.operator))
    return { ...test, operator: test.operator === "===" ? "!==" : "===" };
  return not(test);
}

/** A condition as a value, which a function can return. */
export function asBoolean(test: Expression): Expression {
  if (test.kind === "binary" && /^(?:&&|\|\|)$/.test(test.operator))
    return { ...test, left: asBoolean(test.left), right: asBoolean(test.right) };
  const isText = bindingOf(test) || test.kind === "member" || test.kind === "index";
  return isText ? call(global("Boolean"), test) : test;
}

function isFilled(value: Expression): Expression {
  const plain = bare(value);
  return bindingOf(plain) || plain.kind === "member" || plain.kind === "index"
    ? plain
    : binary(value, "!==", literal(""));
}

/** Two constants are compared here, as a `$?` that can only be 0 is. */
function compared(left: Expression, operator: string, right: Expression): Expression {
  const [a, b] = [left, right].map((each) => argumentOf(each, "String") ?? each);
  if (a?.kind !== "literal" || b?.kind !== "literal" || typeof a.value !== "number" || !/^[=!]==$/.test(operator))
    return binary(left, operator, right);
  return literal((String(a.value) === String(b.value)) === (operator === "==="));
}

const equal = (left: Expression, right: Expression): Expression =>
  compared(stringOf(right) ? bare(left) : left, "===", right);

function unary(context: Context, operator: string, value: Expression): Expression {
  if (operator === "-n" || operator === "-z") return operator === "-n" ? isFilled(value) : negated(isFilled(value));
  // Node's own test does not know the folder of `within`.
  if (operator === "-e" && !context.isWithin) return imported("node:fs", "existsSync", value);
  if (operator in OF_FILES) return runtime(OF_FILES[operator as keyof typeof OF_FILES], value);
  if (/^-[bcghkprstuwxGLOS]$/.test(operator)) return runtime("test", operator, value);
  const name = stringOf(value) ?? "";
  return operator === "-v" && /^\w+$/.test(name) && context.output.variables.isOnlyInEnvironment(name)
    ? binary(environment(name), "!==", literal(undefined))
    : obstacle(context, `the test ${operator}`);
}

/** The words between `[` and `]`. */
export function bracketTest(context: Context, words: readonly Word[]): Expression {
  const texts = words.map(literalOf);
  const operand = (index: number): Expression => operandFrom(context, words[index] as Word);
  const joint = ["-o", "-a"]
    .map((each) => texts.lastIndexOf(each))
    .find((index) => index > 0 && index < words.length - 1);
  return match(texts)
    .with([P._], () => isFilled(operand(0)))
    .with([P._, P.union("=", "=="), P._], () => equal(operand(0), operand(2)))
    .with([P._, "!=", P._], () => negated(equal(operand(0), operand(2))))
    .with([P._, P.union("-nt", "-ot", "-ef"), P._], ([, operator]) => runtime("test", operand(0), operator, operand(2)))
    .with([P._, P.string.regex(/^-(?:eq|ne|[lg][te])$/), P._], ([, operator]) =>
      compared(
        asNumber(context, words[0] as Word),
        OF_NUMBERS[operator] as string,
        asNumber(context, words[2] as Word),
      ),
    )
    .when(
      () => joint !== undefined,
      () => {
        const at = joint as number;
        return binary(
          bracketTest(context, words.slice(0, at)),
          texts[at] === "-a" ? "&&" : "||",
          bracketTest(context, words.slice(at + 1)),
        );
      },
    )
    .with(["!", P._, ...P.array()], () => negated(bracketTest(context, words.slice(1))))
    .with([P.string, P._], ([operator]) => unary(context, operator, operand(1)))
    .otherwise(() => obstacle(context, "this test"));
}

export function patternTest(context: Context, value: Expression, pattern: Word): Expression {
  const { values } = context.facts;
  const isText = (word: Word): boolean =>
    !hasWildcards(word) &&
    word.every((part) => part.quoted || values.of([part]).every((shape) => !/[\0*?[(\\]/.test(shape)));
  if (isText(pattern)) return equal(value, textFrom(context, pattern));
  // The stars at its ends, and the rest.
  const parts = pattern.flatMap((part) =>
    part.kind === "text" && !part.quoted
      ? part.text.split(/(\*)/).flatMap((text) => (text ? { ...part, text } : []))
      : part,
  );
  const [atStart, atEnd] = [parts[0], parts.at(-1)].map(
    (part) => part?.kind === "text" && !part.quoted && part.text === "*",
  );
  const middle = parts.slice(Number(atStart), atEnd ? -1 : undefined);
  if (atStart && middle.length === 0) return literal(true);
  return isText(middle)
    ? method(value, atStart ? (atEnd ? "includes" : "endsWith") : "startsWith", textFrom(context, middle))
    : runtime("matches", value, patternFrom(context, pattern));
}

export function formulaTest(context: Context, formula: Formula): Expression {
  if (formula.kind === "unary" && formula.operator === "") return formulaTest(context, formula.operand);
  const number = (each: Formula): Expression => numberFrom(context, { kind: "formula", formula: each });
  if (formula.kind !== "binary" || /^[-+*/%]$/.test(formula.operator))
    return binary(number(formula), "!==", literal(0));
  const { left, operator, right } = formula;
  if (/^(?:&&|\|\|)$/.test(operator)) return binary(formulaTest(context, left), operator, formulaTest(context, right));
  if (!/^(?:[=!]=|[<>]=?)$/.test(operator)) obstacle(context, `the operator ${operator}`);
  return binary(number(left), operator.replace(/^[=!]=/, "$&="), number(right));
}

/** The inside of `[[ ]]`. */
export function doubleBracketTest(context: Context, test: Test): Expression {
  switch (test.kind) {
    case "testNot":
      return negated(doubleBracketTest(context, test.operand));
    case "testAll":
    case "testAny":
      return test.operands
        .map((operand) => doubleBracketTest(context, operand))
        .reduce((left, right) => binary(left, test.kind === "testAll" ? "&&" : "||", right));
    case "testPattern":
      return patternTest(context, textFrom(context, test.word), test.pattern);
    case "testRegex":
      return regexTest(context, textFrom(context, test.word), test.pattern);
    case "testNumbers":
      return compared(
        numberFrom(context, test.left),
        test.operator.replace(/^[=!]=/, "$&="),
        numberFrom(context, test.right),
      );
    case "testWords": {
      const [left, right] = test.operands.map((word) => textFrom(context, word)) as [Expression, Expression?];
      if (!right) return unary(context, test.operator, left);
      if (test.operator.startsWith("-")) return runtime("test", left, test.operator, right);
      return test.operator === "<" ? runtime("sortsBefore", left, right) : runtime("sortsBefore", right, left);
    }
  }
}
