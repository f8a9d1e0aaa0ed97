import { exactName } from "../../base/file-names.js";
import { MiB } from "../../base/units.js";
import type { Flavour } from "./escapes.js";
import { backslashQuoted, expandEscapes } from "./escapes.js";
import { DECIMAL, formatFloat } from "./floats.js";

const CONVERSION = /%([-+ #0']*)(\*|\d+)?(?:\.(\*|\d*))?(?:[hlLjzt]+(?!%|$))?(\([^)]*\)T|.?)/s;
const INTEGER = /^[-+]?(?:0x[\da-f]+|0[0-7]*|\d+)/i;
const FLOAT = new RegExp(`^[-+]?(?:0x[\\da-f]+|inf(?:inity)?|nan)|${DECIMAL.source}`, "i");
const WIDEST = 64 * MiB;

export interface Formatted {
  readonly bytes: Buffer;
  /** What to say on stderr. */
  readonly complaints: readonly string[];
  readonly status: number;
}

/** printf(1): the format is used again for as long as there are values. */
export function formatBytes(
  template: string,
  values: readonly string[],
  flavour: Flavour,
  formatTime?: TimeFormat,
): Formatted {
  return new Formatter(values, flavour, formatTime).format(template);
}

/** For bash's `%(format)T`. */
type TimeFormat = (format: string, seconds: bigint) => string;

class Formatter {
  readonly #values: readonly string[];
  readonly #flavour: Flavour;
  readonly #parts: Buffer[] = [];
  readonly #complaints: string[] = [];
  #taken = 0;
  #status = 0;

  readonly #formatTime: TimeFormat | undefined;

  constructor(values: readonly string[], flavour: Flavour, formatTime: TimeFormat | undefined) {
    this.#formatTime = formatTime;
    this.#values = values;
    this.#flavour = flavour;
  }

  format(template: string): Formatted {
    const pieces = template.split(CONVERSION);
    let goesOn = true;
    do {
      for (let index = 0; goesOn && index < pieces.length; index += 5) {
        const [literal = "", flags = "", width, precision, kind] = pieces.slice(index, index + 5);
        goesOn =
          this.#add(expandEscapes(literal, "format", this.#flavour)) &&
          (kind === undefined || this.#convert(flags, width, precision, kind));
      }
    } while (goesOn && this.#taken > 0 && this.#taken < this.#values.length);
    return { bytes: Buffer.concat(this.#parts), complaints: this.#complaints, status: this.#status };
  }

  #add([bytes, stopped]: readonly [Buffer, boolean]): boolean {
    this.#parts.push(bytes);
    if (stopped && this.#flavour === "coreutils") this.#status = 0;
    return !stopped;
  }

  #fail(complaint: string): false {
    this.#complaints.push(complaint);
    this.#status = 1;
    return false;
  }

  /** Says whether to go on. */
  #convert(flags: string, givenWidth: string | undefined, givenPrecision: string | undefined, kind: string): boolean {
    const hasModifiers = flags !== "" || givenWidth !== undefined || givenPrecision !== undefined;
    const isRefused =
      this.#flavour === "coreutils" &&
      (kind === "b"
        ? hasModifiers
        : /#.*[cdisu]|0.*[cs]|'.*[ceEosxX]|\.c/.test(flags + (givenPrecision === undefined ? "" : ".") + kind));
    if (kind === "%" && !hasModifiers) return this.#add([Buffer.from("%"), false]);
    const isTime = kind.length > 1 && this.#formatTime !== undefined;
    if (isRefused || !(isTime || /^[bsqcdiuxXofFeEgG]$/.test(kind)))
      return this.#fail(`\`${kind}': invalid format character`);
    const number = (text: string): number => Number(text === "*" ? this.#integer(true) : text);
    const width = number(givenWidth ?? "0");
    const asked = givenPrecision === undefined ? -1 : number(givenPrecision);
    const precision = asked < 0 ? undefined : asked;
    if (Math.max(Math.abs(width), /[sb]/.test(kind) ? 0 : asked * 1000) > WIDEST)
      return this.#fail("a width or precision is too large");
    const padsRight = flags.includes("-") || width < 0;
    const [field, stopped] = this.#field(kind, flags, precision, flags.includes("0") && !padsRight ? width : 0);
    const padding = Buffer.alloc(Math.max(0, Math.abs(width) - field.length), " ");
    return this.#add([Buffer.concat(padsRight ? [field, padding] : [padding, field]), stopped]);
  }

  #field(kind: string, flags: string, precision: number | undefined, zeroWidth: number): [Buffer, boolean] {
    if (kind.length > 1) {
      const seconds = this.#taken < this.#values.length ? this.#integer(true) : -1n;
      return [Buffer.from(this.#formatTime?.(kind.slice(1, -2), seconds) ?? "").subarray(0, precision), false];
    }
    if (/[bsqc]/.test(kind)) {
      const text = this.#values[this.#taken++] ?? "";
      if (kind === "c") return [Buffer.of(Buffer.from(exactName(text))[0] ?? 0), false];
      const [bytes, stopped] =
        kind === "b"
          ? expandEscapes(text, "argument", this.#flavour)
          : [Buffer.from(exactName(kind === "q" ? backslashQuoted(text) : text)), false];
      return [bytes.subarray(0, precision), stopped];
    }
    const isFloat = /[feg]/i.test(kind);
    const number = isFloat
      ? formatFloat(
          this.#numeral(FLOAT).replace(/0x.+/i, (hex) => String(BigInt(hex))),
          kind,
          precision ?? 6,
          flags.includes("#"),
        )
      : formatInteger(this.#integer(/[di]/.test(kind)), kind, flags.includes("#"), precision ?? 1);
    const plus = isFloat || /[di]/.test(kind) ? (flags.includes("+") ? "+" : flags.includes(" ") ? " " : "") : "";
    const [, sign = plus, digits = ""] = /^(-|0x)?(.*)$/i.exec(number) ?? [];
    const takesZeros = isFloat ? /\d/.test(digits) : precision === undefined;
    return [Buffer.from(sign + digits.padStart(takesZeros ? zeroWidth - sign.length : 0, "0")), false];
  }

  /** As much of the next value as is a number. */
  #numeral(pattern: RegExp): string {
    const text = this.#values[this.#taken++] ?? "";
    if (this.#flavour === "bash" && /^['"]/.test(text)) return String(text.codePointAt(1) ?? 0);
    if (/^['"]./s.test(text)) return String(Buffer.from(text)[1]);
    const valid = pattern.exec(text.trimStart())?.[0] ?? "";
    if (text !== "" && (valid === "" || valid !== text.trimStart())) this.#fail(`${text}: invalid number`);
    return valid || "0";
  }

  #integer(isSigned: boolean): bigint {
    const text = this.#numeral(INTEGER);
    const size = BigInt(text.replace(/^[-+]/, "").replace(/^0(?=\d)/, "0o"));
    const [value, bound] = [text.startsWith("-") ? -size : size, 1n << (isSigned ? 63n : 64n)];
    if (isSigned ? value >= -bound && value < bound : size < bound) return isSigned ? value : BigInt.asUintN(64, value);
    const complaint = `${text}: Numerical result out of range`;
    if (this.#flavour === "bash") this.#complaints.push(`warning: ${complaint}`);
    else this.#fail(complaint);
    return isSigned && value < 0n ? -bound : bound - 1n;
  }
}

function formatInteger(value: bigint, kind: string, showsBase: boolean, precision: number): string {
  const size = value < 0n ? -value : value;
  const digits = (size === 0n ? "" : size.toString(kind === "o" ? 8 : /x/i.test(kind) ? 16 : 10)).padStart(
    precision,
    "0",
  );
  const base = kind === "o" && !digits.startsWith("0") ? "0" : /x/i.test(kind) && size !== 0n ? "0x" : "";
  const text = (value < 0n ? "-" : showsBase ? base : "") + digits;
  return kind === "X" ? text.toUpperCase() : text;
}
