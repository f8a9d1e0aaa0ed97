import { parseInteger } from "./numbers.js";
import { complain } from "./shell.js";

const NAMED: Readonly<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  e: "\x1b",
  E: "\x1b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  "\\": "\\",
};
const SHARED = String.raw`x[\da-fA-F]{1,2}|u[\da-fA-F]{1,4}|U[\da-fA-F]{1,8}|[abeEfnrtv\\]`;
/** The three places that know backslash escapes each spell octal numbers their own way. */
const ESCAPES = {
  echo: new RegExp(String.raw`\\(0[0-7]{0,3}|c|${SHARED})`),
  argument: new RegExp(String.raw`\\(0?[0-7]{1,3}|c|${SHARED})`),
  format: new RegExp(String.raw`\\([0-7]{1,3}|["'?]|${SHARED})`),
};

/** The bytes that `text` stands for, and whether `\c` cut it short. */
export function expandEscapes(text: string, place: keyof typeof ESCAPES): [bytes: Buffer, stopped: boolean] {
  const parts: Buffer[] = [];
  for (const [index, piece] of text.split(ESCAPES[place]).entries()) {
    const code = Number.parseInt(piece.replace(/^[xuU]/, ""), /^\d/.test(piece) ? 8 : 16);
    if (index % 2 === 0) parts.push(Buffer.from(piece));
    else if (piece === "c") return [Buffer.concat(parts), true];
    else if (/^[uU]/.test(piece)) parts.push(Buffer.from(String.fromCodePoint(Math.min(code, 0x10ffff))));
    else parts.push(/^[x\d]/.test(piece) ? Buffer.of(code) : Buffer.from(NAMED[piece] ?? piece));
  }
  return [Buffer.concat(parts), false];
}

/** `printf %q`. */
function backslashQuoted(text: string): string {
  if (text === "") return "''";
  if (!/\p{Cc}/u.test(text)) return text.replace(/[ !"$&'()*,;<>?[\\\]^`{|}]|^[#~]/g, "\\$&");
  const spell = (each: string): string =>
    Object.keys(NAMED).find((key) => key !== "e" && NAMED[key] === each) ??
    (each === "'" ? each : each.charCodeAt(0).toString(8).padStart(3, "0"));
  return `$'${text.replace(/[\p{Cc}\\']/gu, (each) => `\\${spell(each)}`)}'`;
}

const CONVERSION = /%([-+ #0']*)(\*|\d+)?(?:\.(\*|\d*))?[hlLjzt]*(.?)/s;

/** printf(1) as bash has it: the format is used again for as long as there are values. */
export function formatBytes(
  template: string,
  values: readonly string[],
): { readonly bytes: Buffer; readonly status: number } {
  const parts: Buffer[] = [];
  const pieces = template.split(CONVERSION);
  let [taken, status] = [0, 0];
  const next = (): string => values[taken++] ?? "";
  const numeric = (text: string, pattern: RegExp): string => {
    if (/^['"]/.test(text)) return String(text.codePointAt(1) ?? 0);
    const valid = pattern.exec(text.trimStart())?.[0] ?? "";
    if (valid !== text.trimStart()) complain(`printf: ${text}: invalid number`);
    status ||= Number(valid !== text.trimStart());
    return valid || "0";
  };
  const integer = (): bigint => parseInteger(numeric(next(), /^[-+]?(?:0x[\da-f]+|0[0-7]*|\d+)/i)) ?? 0n;
  do {
    for (let index = 0; index < pieces.length; index += 5) {
      const [literal = "", flags = "", givenWidth = "0", givenPrecision, kind] = pieces.slice(index, index + 5);
      parts.push(expandEscapes(literal, "format")[0]);
      if (kind === undefined) continue;
      const width = Number(givenWidth === "*" ? integer() : givenWidth);
      const precision =
        givenPrecision === undefined ? undefined : Number(givenPrecision === "*" ? integer() : givenPrecision);
      let [field, stopped]: [Buffer | string, boolean] = ["%", false];
      if (kind === "b") [field, stopped] = expandEscapes(next(), "argument");
      else if (/[sqc]/.test(kind)) field = Buffer.from(kind === "q" ? backslashQuoted(next()) : next());
      else if (/[diuxXo]/.test(kind)) field = formatInteger(integer(), kind, flags, precision);
      else if (/[feg]/i.test(kind))
        field = formatFloat(Number(numeric(next(), /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/i)), kind, precision ?? 6);
      else if (kind !== "%") {
        complain(`printf: \`${kind}': invalid format character`);
        return { bytes: Buffer.concat(parts), status: 1 };
      }
      if (typeof field === "string")
        field = Buffer.from(withSign(field, kind, flags, precision === undefined || /[feg]/i.test(kind) ? width : 0));
      else field = field.subarray(0, kind === "c" ? 1 : precision);
      const padding = Buffer.alloc(Math.max(0, Math.abs(width) - field.length), " ");
      parts.push(...(flags.includes("-") || width < 0 ? [field, padding] : [padding, field]));
      if (stopped) return { bytes: Buffer.concat(parts), status };
    }
  } while (taken > 0 && taken < values.length);
  return { bytes: Buffer.concat(parts), status };
}

function formatInteger(value: bigint, kind: string, flags: string, precision = 1): string {
  const shown = /[di]/.test(kind) ? value : BigInt.asUintN(64, value);
  const digits = (shown < 0n ? -shown : shown)
    .toString(kind === "o" ? 8 : /x/i.test(kind) ? 16 : 10)
    .padStart(precision, "0");
  const prefix = flags.includes("#") && shown !== 0n ? (kind === "o" ? "0" : /x/i.test(kind) ? "0x" : "") : "";
  const text = (shown < 0n ? "-" : prefix) + digits;
  return kind === "X" ? text.toUpperCase() : text;
}

function formatFloat(value: number, kind: string, precision: number): string {
  const exponential = (digits: number): string => value.toExponential(digits).replace(/(?<=e[-+])\d$/, "0$&");
  const digits = Math.max(precision, 1) - 1;
  const exponent = Number(value.toExponential(digits).split("e")[1]);
  const shortest = exponent < -4 || exponent > digits ? exponential(digits) : value.toFixed(digits - exponent);
  // C rounds an exact tie to the even digit.
  const scaled = value * 10 ** precision;
  const isTie = Math.abs(scaled % 2) === 0.5 && Number.isInteger(value * 2 ** (precision + 1));
  const fixed = (isTie ? Math.trunc(scaled) / 10 ** precision : value).toFixed(Math.min(precision, 100));
  const text = /f/i.test(kind)
    ? fixed
    : /e/i.test(kind)
      ? exponential(precision)
      : shortest.replace(/(\.\d*?)0+(?=e|$)/, "$1").replace(/\.(?=e|$)/, "");
  return /[A-Z]/.test(kind) ? text.toUpperCase() : text;
}

/** Adds the sign and the zeros that the flags ask for. */
function withSign(number: string, kind: string, flags: string, width: number): string {
  const plus = /[difeg]/i.test(kind) ? (flags.includes("+") ? "+" : flags.includes(" ") ? " " : "") : "";
  const [, sign = plus, digits = ""] = /^(-|0x)?(.*)$/i.exec(number) ?? [];
  return sign + (flags.includes("0") && !flags.includes("-") ? digits.padStart(width - sign.length, "0") : digits);
}
