import { complain, failLine } from "./shell.js";

/** Keeps a result within 64 bits. */
export function wrap(value: bigint): bigint {
  return BigInt.asIntN(64, value);
}

const divisor = (value: bigint): bigint => (value === 0n ? failLine("division by 0", false) : value);

/** `a / b`. */
export function divide(a: bigint, b: bigint): bigint {
  return wrap(a / divisor(b));
}

/** `a % b`. */
export function remainder(a: bigint, b: bigint): bigint {
  return a % divisor(b);
}

/** `a ** b`. */
export function power(a: bigint, b: bigint): bigint {
  if (b < 0n) failLine("exponent less than 0", false);
  return b === 0n ? 1n : wrap(power(wrap(a * a), b / 2n) * (b % 2n === 1n ? a : 1n));
}

/** A decimal number that fits in 64 bits, as `test` and the options of builtins take it. */
export function decimal(text: string): bigint | undefined {
  const value = /^\s*[-+]?\d+[ \t]*$/.test(text) ? BigInt(text) : undefined;
  return value !== undefined && value === wrap(value) ? value : undefined;
}

/** An operand of `[ a -lt b ]`. What is no whole number gives a complaint and `NaN`, with which every comparison is false. */
export function toNumber(text: string): number {
  const value = decimal(text);
  if (value === undefined) complain(`[: ${text}: integer expression expected`);
  return Number(value);
}

/** @hidden `[ a -ne b ]`, which is false for `NaN` too. */
export function differs(a: number, b: number): boolean {
  return a < b || a > b;
}
