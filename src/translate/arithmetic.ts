import type { ArithmeticExpression, ArithmeticWord } from "unbash";
import { parseAgain, parseKey, parseWord } from "./braces.js";
import type { Condition, Expr } from "./code.js";
import { combine, comparison, literal, not, operand, textCode } from "./code.js";
import { hole } from "./hole.js";
import { indexCode, parameter } from "./parameters.js";
import type { Translator } from "./translator.js";
import { collection, isDigits, toBigint, writeVariable } from "./variables.js";

// Arithmetic is done with bigint, because bash counts in 64 bits, and nanosecond clocks need them.

const COMPARISONS = ["<", "<=", ">", ">=", "==", "!="];
/** These can pass 64 bits with operands of an ordinary size. */
const OVERFLOWING = ["*", "**", "<<"];
const PRECEDENCE = [["|"], ["^"], ["&"], ["<<", ">>"], ["+", "-"], ["*", "/", "%"], ["**"]];

const number = (code: string, loose = false): Expr => ({ code, type: "bigint", loose, safe: true });
const rank = (operator: string): number => PRECEDENCE.findIndex((group) => group.includes(operator));

export function parseArithmetic(source: string): ArithmeticExpression | undefined {
  const text = source.replaceAll("\\\n", "");
  if (text.trim() === "") return undefined;
  const { commands, errors } = parseAgain(`(( ${text} ))`);
  const command = commands[0]?.command;
  const expression = command?.type === "ArithmeticCommand" && !errors?.length ? command.expression : undefined;
  // The parser stops quietly at what it cannot read, such as an operator held in a variable.
  const isWhole = expression !== undefined && `(( ${text} ))`.slice(expression.end).trim() === "))";
  return isWhole
    ? expression
    : hole(`The arithmetic "${text.trim()}" is put together at run time. Write each case out.`);
}

export function arithmeticOf(t: Translator, text: string): Expr {
  const expression = parseArithmetic(text);
  return expression ? evaluate(t, expression) : toBigint(t, literal("0"));
}

function wordValue(t: Translator, { value }: ArithmeticWord): Expr {
  if (/^[^(["{]*\s/.test(value)) hole(`The arithmetic "${value}" is put together at run time. Write each case out.`);
  if (/^0[0-7]+$/.test(value)) return number(`0o${value.slice(1)}n`);
  if (/^(?:[1-8]\d{15,18}|9\d{15,17})$/.test(value)) return number(`${value}n`);
  if (/^0x[\da-f]{1,15}$/i.test(value)) return number(`${value}n`);
  if (/^[A-Za-z_]\w*$/.test(value)) return toBigint(t, parameter(t, value, 0));
  return toBigint(t, t.steps.text(parseWord(/^[A-Za-z_]\w*\[.*\]$/s.test(value) ? `"\${${value}}"` : value)));
}

/** An assignment as an expression. With `isStatement` its value is not needed. */
function assign(t: Translator, target: ArithmeticExpression, value: Expr, isStatement: boolean): Expr {
  const [, name, index] =
    (target.type === "ArithmeticWord" && /^([A-Za-z_]\w*)(?:\[(.*)\])?$/s.exec(target.value)) || [];
  if (!name) return hole("Only a variable's own name can be assigned to in arithmetic.");
  const result = { code: value.code, type: "bigint" as const };
  if (index === undefined) {
    const code = writeVariable(t, name, result);
    return isStatement ? number(code) : code.includes("= String(") ? number(t.call("int", code)) : number(`(${code})`);
  }
  if (!isStatement) hole("The value of an assignment to an element is not translated. Assign it first.");
  return number(writeElement(t, name, t.known.maps.has(name) ? parseKey(index) : index, result));
}

export function writeElement(t: Translator, name: string, index: Parameters<typeof indexCode>[1], value: Expr): string {
  const { code, isMap } = collection(t, name, "change");
  const key = indexCode(t, index, isMap);
  if (isMap) return `${code}.set(${key}, ${textCode(value)})`;
  t.usage.options.add(`sparse ${name}`);
  return /^\d+$/.test(key) ? `${code}[${key}] = ${textCode(value)}` : t.call("setElement", code, key, textCode(value));
}

function binary(
  t: Translator,
  operator: string,
  left: Expr & { operator?: string },
  right: Expr & { operator?: string },
): Expr & { operator?: string } {
  if (rank(operator) < 0) hole(`The operator ${operator} has no translation.`);
  const binds = (side: typeof left, margin: number): boolean =>
    side.operator !== undefined && rank(operator) >= 4 && rank(side.operator) >= rank(operator) + margin;
  const first =
    operator === "**" && left.code.startsWith("-") ? `(${left.code})` : binds(left, 0) ? left.code : operand(left);
  const code = `${first} ${operator} ${binds(right, 1) ? right.code : operand(right)}`;
  return OVERFLOWING.includes(operator) ? number(t.call("wrap", code)) : { ...number(code, true), operator };
}

export function evaluate(t: Translator, node: ArithmeticExpression, isStatement = false): Expr {
  switch (node.type) {
    case "ArithmeticWord":
      return wordValue(t, node);
    case "ArithmeticCommandExpansion":
      return toBigint(t, t.steps.text(parseWord(node.text)));
    case "ArithmeticGroup":
      return evaluate(t, node.expression, isStatement);
    case "ArithmeticTernary": {
      const test = isTrue(t, node.test).code;
      const [yes, no] = [node.consequent, node.alternate].map((side) => t.branch(() => operand(evaluate(t, side)))[0]);
      return number(`${test} ? ${yes} : ${no}`, true);
    }
    case "ArithmeticUnary": {
      const { operator, prefix } = node;
      if (operator === "!") return number(`BigInt(${isTrue(t, node).code})`);
      const value = evaluate(t, node.operand);
      if (operator === "-" && isDigits(`-${value.literal}`)) return toBigint(t, literal(`-${value.literal}`));
      if (operator.length === 1)
        return operator === "+"
          ? value
          : number(`${operator}${/^-/.test(value.code) ? `(${value.code})` : operand(value)}`);
      const one = toBigint(t, literal("1"));
      const changed = assign(t, node.operand, binary(t, operator.charAt(0), value, one), isStatement);
      if (/^\w+$/.test(value.code)) return number(prefix ? operator + value.code : value.code + operator, !isStatement);
      return prefix || isStatement ? changed : binary(t, operator === "++" ? "-" : "+", changed, one);
    }
    case "ArithmeticBinary": {
      const { operator, left, right } = node;
      if ([...COMPARISONS, "&&", "||"].includes(operator)) return number(`BigInt(${isTrue(t, node).code})`);
      if (operator === "=") return assign(t, left, evaluate(t, right), isStatement);
      if (operator === ",") {
        const [first, second] = [evaluate(t, left, true).code, evaluate(t, right, isStatement).code];
        return number(
          isStatement
            ? `${first}, ${second}`
            : `(${first.includes("=") || /\+\+|--/.test(first) ? first : `void ${first}`}, ${second})`,
        );
      }
      const value = binary(t, operator.replace(/=$/, ""), evaluate(t, left), evaluate(t, right));
      return operator.endsWith("=") ? assign(t, left, value, isStatement) : value;
    }
  }
}

/** An operand of `===`, hidden from the compiler if that may have narrowed its type to another literal. */
export function comparable(t: Translator, value: Expr): string {
  const isHidden = t.narrowed.has(value.code) || value.code.includes(" ? ");
  return isHidden
    ? `${value.type === "bigint" ? "BigInt" : value.type ? "Number" : "String"}(${value.code})`
    : operand(value);
}

export function equality(t: Translator, left: Expr, equal: boolean, right: Expr): Condition {
  if (left.literal !== undefined && right.literal !== undefined)
    return { code: String((left.literal === right.literal) === equal) };
  return comparison(comparable(t, left), equal, comparable(t, right));
}

/** Whether an expression is other than 0. */
export function isTrue(t: Translator, node: ArithmeticExpression): Condition {
  if (node.type === "ArithmeticGroup") return isTrue(t, node.expression);
  if (node.type === "ArithmeticUnary" && node.operator === "!") return not(isTrue(t, node.operand));
  const value = (side: ArithmeticExpression): Expr => t.at({ comparing: true }, () => evaluate(t, side));
  if (node.type !== "ArithmeticBinary" || ![...COMPARISONS, "&&", "||"].includes(node.operator))
    return equality(t, value(node), false, toBigint(t, literal("0")));
  const { operator, left, right } = node;
  if (operator === "&&" || operator === "||")
    return combine(isTrue(t, left), operator, t.branch(() => isTrue(t, right))[0]);
  const [a, b] = asCounts(value(left), value(right));
  if (operator === "==" || operator === "!=") return equality(t, a, operator === "==", b);
  return { code: `${operand(a)} ${operator} ${operand(b)}`, operator: "comparison" };
}

/** Two lengths or small literals are compared as plain numbers. */
export function asCounts(left: Expr, right: Expr): [Expr, Expr] {
  const plain = ({ code, literal: text }: Expr): string | undefined =>
    text && text.length < 10 ? text : /^BigInt\(([\w.]+\.length|lastStatus\(\))\)$/.exec(code)?.[1];
  const [a, b] = [plain(left), plain(right)];
  return a && b
    ? [
        { ...left, code: a, type: "number" },
        { ...right, code: b, type: "number" },
      ]
    : [left, right];
}
