import { abort, complain } from "./shell.js";

/** A number as bash writes them: decimal, octal, hexadecimal or `base#digits`. */
export function parseInteger(text: string): bigint | undefined {
  const [, sign, given, digits = ""] = /^([-+]?)(\d+#|0[xX]|0(?=\d))?([\da-zA-Z]+)$/.exec(text.trim()) ?? [];
  const base = given === undefined ? 10 : given === "0" ? 8 : given.endsWith("#") ? Number.parseInt(given, 10) : 16;
  const values = [...digits].map((digit) => Number.parseInt(digit, base));
  if (values.length === 0 || values.some(Number.isNaN)) return undefined;
  const value = values.reduce((sum, digit) => sum * BigInt(base) + BigInt(digit), 0n);
  return wrap(sign === "-" ? -value : value);
}

/** A variable in arithmetic. Empty text is 0. bash would evaluate any other text as an expression; here that is an error. */
export function int(text: string): bigint {
  return text.trim() === "" ? 0n : (parseInteger(text) ?? abort(`${text}: not a number`));
}

/** Keeps a result within 64 bits. */
export function wrap(value: bigint): bigint {
  return BigInt.asIntN(64, value);
}

/** An operand of `[ a -lt b ]`. What is no whole number gives a complaint and `NaN`, with which every comparison is false. */
export function toNumber(text: string): number {
  if (/^\s*[-+]?\d+\s*$/.test(text)) return Number(text);
  complain(`[: ${text}: integer expression expected`);
  return Number.NaN;
}

/** `[ a -ne b ]`, which is false for `NaN` too. */
export function differs(a: number, b: number): boolean {
  return a < b || a > b;
}
