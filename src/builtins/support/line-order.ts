import { show } from "../../base/show.js";
import { Fatal, Unsupported } from "./errors.js";
import { afterBlanks, afterFields, compareBytes, quoted, upperCased } from "./text.js";

type Compare = (a: string, b: string) => number;

/** The order of `sort`: by each key in turn, and then by the whole line unless `keysOnly`. */
export function lineOrder(
  keys: readonly string[],
  flags: string,
  separator: string | undefined,
  keysOnly: boolean,
): Compare {
  const whole: Compare = flags.includes("r") ? (a, b) => compareBytes(b, a) : compareBytes;
  if (keys.length === 0 && /^r?$/.test(flags)) return whole;
  const orders = (keys.length > 0 ? keys : ["1"]).map((key) => keyOrder(key, flags, separator));
  if (!keysOnly) orders.push(whole);
  return (a, b) => {
    for (const order of orders) {
      const difference = order(a, b);
      if (difference !== 0) return Math.sign(difference);
    }
    return 0;
  };
}

function keyOrder(key: string, general: string, separator: string | undefined): Compare {
  const [, field, offset = "1", startFlags = "", lastField, lastOffset = "0", endFlags = ""] =
    /^(\d+)(?:\.(\d+))?([a-zA-Z]*)(?:,(\d+)(?:\.(\d+))?([a-zA-Z]*))?$/.exec(key) ?? [];
  if (/[MR]/.test(key)) throw new Unsupported(`the ordering of the key ${show(key)}`);
  const own = startFlags + endFlags;
  if (!Number(field) || !Number(offset) || Number(lastField) === 0 || /[^bdfghinrV]/.test(own))
    throw new Fatal(`invalid field specification ${quoted(key)}`, 2);
  const flags = own || general;
  if ([/n/, /g/, /h/, /[Vdi]/].filter((kind) => kind.test(flags)).length > 1)
    throw new Fatal(`options '-${flags}' are incompatible`, 2);
  const fieldStart = (line: string, count: number): number => {
    if (separator === undefined) return afterFields(line, count);
    let at = 0;
    for (let passed = 0; passed < count && at < line.length; passed++)
      at = line.indexOf(separator, at) + 1 || line.length;
    return at;
  };
  const position = (line: string, number: number, skipsBlanks: boolean): number =>
    skipsBlanks ? afterBlanks(line, fieldStart(line, number - 1)) : fieldStart(line, number - 1);
  const [skipsAtStart, skipsAtEnd] = [startFlags, endFlags].map((each) => (own ? each : general).includes("b")) as [
    boolean,
    boolean,
  ];
  const endOf = (line: string): number => {
    if (lastField === undefined) return line.length;
    if (Number(lastOffset) > 0) return position(line, Number(lastField), skipsAtEnd) + Number(lastOffset);
    if (separator === undefined) return afterFields(line, Number(lastField));
    const next = line.indexOf(separator, fieldStart(line, Number(lastField) - 1));
    return next < 0 ? line.length : next;
  };
  const ignored = flags.includes("d") ? /[^A-Za-z0-9 \t\n]/g : flags.includes("i") ? /[^ -~]/g : undefined;
  const folds = flags.includes("f");
  const textOf = (line: string): string => {
    const text = line.slice(position(line, Number(field), skipsAtStart) + Number(offset) - 1, endOf(line));
    const kept = ignored ? text.replace(ignored, "") : text;
    return folds ? upperCased(kept) : kept;
  };
  const orders: Readonly<Record<string, Compare>> = {
    n: compareNumbers,
    g: compareFloats,
    h: compareSizes,
    V: compareVersions,
  };
  const compare = orders[/[nghV]/.exec(flags)?.[0] ?? ""] ?? compareBytes;
  return flags.includes("r") ? (a, b) => compare(textOf(b), textOf(a)) : (a, b) => compare(textOf(a), textOf(b));
}

const NUMBER = /^[ \t\n]*(-?)0*(\d*)(?:\.(\d*[1-9])?0*)?(.?)/s;

/** By their digits, so that no number is too long. */
function compareNumbers(a: string, b: string): number {
  const [x, y] = [NUMBER.exec(a), NUMBER.exec(b)] as [RegExpExecArray, RegExpExecArray];
  const [left = "", right = ""] = [x[2], y[2]];
  const size = left.length - right.length || compareBytes(left, right) || compareBytes(x[3] ?? "", y[3] ?? "");
  return signOf(x) - signOf(y) || signOf(x) * size;
}

/** What is no number comes first, and then NaN. */
function compareFloats(a: string, b: string): number {
  const read = (text: string): [rank: number, value: number] => {
    const [, sign, body] = /^\s*([-+]?)(0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|nan)/i.exec(text) ?? [];
    const value = (sign === "-" ? -1 : 1) * Number(body?.replace(/inf/i, "Infinity"));
    return body === undefined ? [0, 0] : Number.isNaN(value) ? [1, 0] : [2, value];
  };
  const [[rankOfA, x], [rankOfB, y]] = [read(a), read(b)];
  return rankOfA - rankOfB || (x < y ? -1 : Number(x > y));
}

function signOf(number: RegExpExecArray): number {
  return number[2] || number[3] ? (number[1] ? -1 : 1) : 0;
}

function compareSizes(a: string, b: string): number {
  const unitOf = (text: string): number => {
    const number = NUMBER.exec(text) as RegExpExecArray;
    return number[4] ? signOf(number) * ("KMGTPEZY".indexOf(number[4].replace("k", "K")) + 1) : 0;
  };
  return unitOf(a) - unitOf(b) || compareNumbers(a, b);
}

/** Names that begin with a dot come first, and endings such as ".tar.gz" count only between names that are otherwise equal. */
function compareVersions(a: string, b: string): number {
  const rank = (text: string): number => ["", ".", ".."].indexOf(text) + 1 || (text.startsWith(".") ? 4 : 5);
  const stem = (text: string): string => text.replace(/(?:\.[A-Za-z~][A-Za-z0-9~]*)*$/, "");
  return rank(a) - rank(b) || compareRuns(stem(a), stem(b)) || compareRuns(a, b);
}

/** Runs of digits compare as numbers. Between them "~" comes first, then the run's end, letters, and all else. */
function compareRuns(a: string, b: string): number {
  const weight = (byte: string | undefined): number =>
    byte === undefined ? 0 : byte === "~" ? -1 : byte.charCodeAt(0) + (/[A-Za-z]/.test(byte) ? 0 : 256);
  const [left, right] = [a.split(/(\d+)/), b.split(/(\d+)/)];
  for (let run = 0; run < Math.max(left.length, right.length); run++) {
    const [x, y] = [left[run] ?? "", right[run] ?? ""];
    let difference = run % 2 ? compareNumbers(x, y) : 0;
    for (let at = 0; run % 2 === 0 && difference === 0 && at < Math.max(x.length, y.length); at++)
      difference = weight(x[at]) - weight(y[at]);
    if (difference !== 0) return difference;
  }
  return 0;
}
