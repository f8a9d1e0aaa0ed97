// Arithmetic, on bigints that wrap around as bash's integers do.

import { Effect, mayBeRefused } from "../analyse/effects.js";
import { namesAny } from "../ir/walk.js";
import type { Calculation, Formula, Operand, Subscript, Use } from "../ir/words.js";
import {
  assign,
  awaited,
  binary,
  call,
  concat,
  conditional,
  convert,
  lambda,
  literal,
  not,
  orEmpty,
  reference,
  runtime,
  variable,
  variableName,
} from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { awaits } from "../tree/walk.js";
import type { Context } from "./context.js";

export const isNotZero = (value: Expression): Expression => binary(value, "!==", literal(0n));
const asNumber = (condition: Expression): Expression => conditional(condition, literal(1n), literal(0n));

function operate(operator: string, left: Expression, right: Expression, mayFail = true): Expression {
  if (operator === "**" || (mayFail && /^[/%]$/.test(operator)))
    return runtime(operator === "/" ? "divide" : operator === "%" ? "remainder" : "power", left, right);
  if (/^(?:[=!]=|[<>]=?)$/.test(operator))
    return asNumber(binary(left, /^[=!]/.test(operator) ? `${operator}=` : operator, right));
  if (operator === "&&" || operator === "||") return asNumber(binary(isNotZero(left), operator, isNotZero(right)));
  const isShift = (operator === "<<" || operator === ">>") && !(right.kind === "literal" && Number(right.value) < 64);
  const result = binary(left, operator, isShift ? binary(right, "&", literal(63n)) : right);
  return /^(?:[-+*]|<<)$/.test(operator) ? runtime("wrap", result) : result;
}

const elementOf = (use: Use, key: Expression): Expression => orEmpty(runtime("element", variableName(use), key));

/** The operators and operands of a formula, up to its parentheses and to what is worked out only on demand. */
function tokensOf(formula: Formula): (string | Formula)[] {
  if (formula.kind === "unary" && formula.operator !== "") return [formula.operator, ...tokensOf(formula.operand)];
  if (formula.kind !== "binary" || /^(?:&&|\|\||,)$/.test(formula.operator)) return [formula];
  return [...tokensOf(formula.left), ` ${formula.operator} `, ...tokensOf(formula.right)];
}

function update(context: Context, { use, subscript }: Operand, next: (old: Expression) => Expression): Expression {
  if (!subscript) return runtime("int", assign(variable(use), convert("String", next(runtime("int", variable(use))))));
  const store = (key: () => Expression): Expression =>
    runtime(
      "int",
      runtime("setItem", variableName(use), key(), convert("String", next(runtime("int", elementOf(use, key()))))),
    );
  if (!context.facts.does(subscript, Effect.writes | Effect.substitutes) && !namesAny(subscript, ["RANDOM", "SRANDOM"]))
    return store(() => emitSubscript(context, subscript));
  const index = new Binding("index", "temporary");
  const stored = store(() => reference(index));
  const result = call(lambda(stored, index), emitSubscript(context, subscript));
  return awaits(stored) ? awaited(result) : result;
}

function formulaValue(context: Context, formula: Formula, isParsed = false): Expression {
  const value = (inner: Formula, parsed = false): Expression => formulaValue(context, inner, parsed);
  // bash puts the text of an expansion into the formula before it parses that.
  const tokens = isParsed ? [] : tokensOf(formula);
  if (
    tokens.length > 1 &&
    tokens.some(
      (token) => typeof token !== "string" && token.kind === "value" && !context.facts.values.isInteger(token.value),
    )
  ) {
    const spell = (token: Formula): string | Expression =>
      token.kind === "value"
        ? context.style.text(context, token.value)
        : token.kind === "number"
          ? String(token.value)
          : convert("String", value(token));
    return runtime("int", concat(tokens.map((token) => (typeof token === "string" ? token : spell(token)))));
  }
  switch (formula.kind) {
    case "number":
      return literal(formula.value);
    case "value":
      return runtime("int", context.style.text(context, formula.value));
    case "name": {
      const { use, subscript } = formula;
      return runtime("int", subscript ? elementOf(use, emitSubscript(context, subscript)) : readVariable(context, use));
    }
    case "unary": {
      const operand = value(formula.operand, formula.operator !== "");
      if (formula.operator === "!") return asNumber(not(isNotZero(operand)));
      if (formula.operator === "-")
        return formula.operand.kind === "number"
          ? literal(BigInt.asIntN(64, -formula.operand.value))
          : runtime("wrap", { kind: "unary", operator: "-", operand });
      return formula.operator === "~" ? { kind: "unary", operator: "~", operand } : operand;
    }
    case "update": {
      const [forth, back] = formula.step > 0n ? ["+", "-"] : ["-", "+"];
      const fresh = update(context, formula.target, (old) => operate(forth, old, literal(1n)));
      return formula.isPrefix ? fresh : operate(back, fresh, literal(1n));
    }
    case "assign":
      return update(context, formula.target, (old) =>
        formula.operator === ""
          ? value(formula.value)
          : operate(formula.operator, old, value(formula.value), mayBeRefused(formula.operator, formula.value)),
      );
    case "conditional":
      return conditional(isNotZero(value(formula.test)), value(formula.yes), value(formula.no));
    case "binary": {
      const staysParsed = !/^(?:&&|\|\||,)$/.test(formula.operator);
      return operate(
        formula.operator,
        value(formula.left, staysParsed),
        value(formula.right, staysParsed),
        mayBeRefused(formula.operator, formula.right),
      );
    }
  }
}

export function readVariable({ facts }: Context, use: Use): Expression {
  if (use.name === "!") return runtime("lastJob");
  const isInherited = !facts.symbols.of(use).owner && !facts.isWritten(use) && !/[a-z]/.test(use.name);
  return variable(use, isInherited ? "env" : "vars");
}

export function emitSubscript(context: Context, subscript: Subscript): Expression {
  return subscript.kind === "key" ? context.style.text(context, subscript.word) : emitNumber(context, subscript);
}

/** Arithmetic, as a bigint. */
export function emitNumber(context: Context, calculation: Calculation): Expression {
  return calculation.kind === "unparsed"
    ? runtime("int", context.style.text(context, calculation.word))
    : formulaValue(context, calculation.formula);
}
