// printf works in C's long double, which has more digits than a number. So a value is kept as an exact fraction.

const SIGNIFICANT_BITS = 64;

type Fraction = readonly [numerator: bigint, denominator: bigint];

export const DECIMAL = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/i;

function scaled([numerator, denominator]: Fraction, base: bigint, power: number): Fraction {
  const factor = base ** BigInt(Math.abs(power));
  return power < 0 ? [numerator, denominator * factor] : [numerator * factor, denominator];
}

/** To the nearest whole number, and from a tie to the even one. */
function rounded([numerator, denominator]: Fraction): bigint {
  const [whole, twiceRest] = [numerator / denominator, 2n * (numerator % denominator)];
  return twiceRest > denominator || (twiceRest === denominator && whole % 2n === 1n) ? whole + 1n : whole;
}

/** The power of `base` at or below a value that is not zero. */
function magnitude(value: Fraction, base: number): number {
  const guess = value[0].toString(base).length - value[1].toString(base).length;
  const [numerator, denominator] = scaled(value, BigInt(base), -guess);
  return numerator < denominator ? guess - 1 : guess;
}

function nearestLongDouble(text: string): Fraction {
  const [, whole = "", fraction = "", exponent = "0"] = /(\d*)\.?(\d*)(?:e(.*))?$/i.exec(text) ?? [];
  const exact = scaled(
    [BigInt(whole + fraction), 1n],
    10n,
    Math.max(-5000, Math.min(5000, Number(exponent))) - fraction.length,
  );
  const shift = exact[0] === 0n ? 0 : SIGNIFICANT_BITS - 1 - magnitude(exact, 2);
  return scaled([rounded(scaled(exact, 2n, shift)), 1n], 2n, -shift);
}

/** A decimal number, "inf" or "nan", for the conversions f, e and g. `keepsPoint` is the flag "#". */
export function formatFloat(text: string, kind: string, precision: number, keepsPoint: boolean): string {
  const digits = DECIMAL.test(text)
    ? digitsOf(nearestLongDouble(text), kind.toLowerCase(), precision, keepsPoint)
    : /inf/i.test(text)
      ? "inf"
      : "nan";
  return (text.startsWith("-") ? "-" : "") + (/[A-Z]/.test(kind) ? digits.toUpperCase() : digits);
}

function digitsOf(value: Fraction, kind: string, precision: number, keepsPoint: boolean): string {
  const fixed = (places: number, shift = 0): string => {
    const digits = String(rounded(scaled(value, 10n, places - shift))).padStart(places + 1, "0");
    const point = digits.length - places;
    return digits.slice(0, point) + (places > 0 || keepsPoint ? "." : "") + digits.slice(point);
  };
  if (kind === "f") return fixed(precision);
  const places = kind === "g" ? Math.max(precision, 1) - 1 : precision;
  let exponent = value[0] === 0n ? 0 : magnitude(value, 10);
  if (fixed(places, exponent).startsWith("10")) exponent++;
  const trim = (text: string): string =>
    kind === "g" && !keepsPoint && text.includes(".") ? text.replace(/\.?0*$/, "") : text;
  if (kind === "g" && exponent >= -4 && exponent <= places) return trim(fixed(places - exponent));
  return `${trim(fixed(places, exponent))}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}
