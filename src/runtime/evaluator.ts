import type { Arithmetic, ArithmeticName } from "../syntax/arithmetic.js";
import { ArithmeticError, parseArithmetic } from "../syntax/arithmetic.js";
import { divide, power, remainder, wrap } from "./numbers.js";
import { failLine } from "./shell.js";

/** A variable or an element, whose subscript has been worked out once. */
export interface Assignable {
  get(): string;
  set(value: string): void;
}

const flag = (condition: boolean): bigint => (condition ? 1n : 0n);

const OPERATORS: Readonly<Record<string, (a: bigint, b: bigint) => bigint>> = {
  "": (_, b) => b,
  ",": (_, b) => b,
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": divide,
  "%": remainder,
  "**": power,
  "<<": (a, b) => a << (b & 63n),
  ">>": (a, b) => a >> (b & 63n),
  "&": (a, b) => a & b,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
  "<": (a, b) => flag(a < b),
  ">": (a, b) => flag(a > b),
  "<=": (a, b) => flag(a <= b),
  ">=": (a, b) => flag(a >= b),
  "==": (a, b) => flag(a === b),
  "!=": (a, b) => flag(a !== b),
};

const apply = (operator: string, a: bigint, b: bigint): bigint => wrap(OPERATORS[operator]?.(a, b) ?? 0n);

const DEEPEST = 128;
let depth = 0;

/** Works out text as arithmetic. The values of its variables are arithmetic too, but nothing in them is ever run. */
export function evaluateText(text: string, placeOf: (name: ArithmeticName) => Assignable): bigint {
  if (/^-?[1-9]\d{0,17}$|^0?$/.test(text)) return BigInt(text);
  const read = (place: Assignable): bigint => evaluateText(place.get(), placeOf);
  const store = (place: Assignable, value: bigint): bigint => {
    place.set(String(value));
    return value;
  };
  const compute = (node: Arithmetic): bigint => {
    switch (node.kind) {
      case "number":
      case "value":
        return BigInt(node.value);
      case "name":
        return read(placeOf(node));
      case "unary": {
        const value = compute(node.operand);
        if (node.operator === "!") return flag(value === 0n);
        return node.operator === "~" ? ~value : apply(node.operator, 0n, value);
      }
      case "update": {
        const place = placeOf(node.target);
        const old = read(place);
        const fresh = store(place, wrap(old + node.step));
        return node.isPrefix ? fresh : old;
      }
      case "assign": {
        const early = node.operator === "" ? undefined : placeOf(node.target);
        const value = apply(node.operator, early ? read(early) : 0n, compute(node.value));
        return store(early ?? placeOf(node.target), value);
      }
      case "conditional":
        return compute(compute(node.test) === 0n ? node.no : node.yes);
      case "binary": {
        const left = compute(node.left);
        if (node.operator === "&&") return flag(left !== 0n && compute(node.right) !== 0n);
        if (node.operator === "||") return flag(left !== 0n || compute(node.right) !== 0n);
        return apply(node.operator, left, compute(node.right));
      }
    }
  };
  try {
    if (++depth > DEEPEST) throw new ArithmeticError("expression recursion level exceeded");
    return compute(parseArithmetic(text));
  } catch (error) {
    if (error instanceof ArithmeticError) failLine(`${text}: ${error.message}`, false);
    throw error;
  } finally {
    depth--;
  }
}
