import type { Stats } from "node:fs";
import { accessSync, constants, lstatSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { Fatal } from "./errors.js";
import type { Flavour } from "./escapes.js";
import { isSameFile } from "./files.js";
import { bytesOf } from "./text.js";

/** What a test can ask of its surroundings. */
export interface Surroundings {
  readonly flavour: Flavour;
  path(name: string): string | Buffer;
  /** Follows links, and knows the descriptors behind names such as /dev/stdin. */
  stat(name: string): Stats | undefined;
  isTerminal(fd: number): boolean;
  /** Operators beside those of coreutils. */
  readonly more?: ReadonlyMap<string, (operand: string) => boolean>;
}

type Unary = (operand: string, around: Surroundings) => unknown;
type Binary = (a: string, b: string, around: Surroundings) => boolean;

const invalid = (problem: string): never => {
  throw new Fatal(problem, 2);
};

const integer = (text: string): bigint =>
  /^[ \t]*[-+]?\d+[ \t]*$/.test(text) ? BigInt(text) : invalid(`${text}: integer expression expected`);
const having =
  (check: (stats: Stats) => unknown): Unary =>
  (name, { stat }) => {
    const stats = stat(name);
    return stats && check(stats);
  };
const permits =
  (mode: number): Unary =>
  (name, { path }) =>
    orElse(false, () => accessSync(path(name), mode) === undefined);
const isLink: Unary = (name, { path }) => orElse(false, () => lstatSync(path(name)).isSymbolicLink());

const UNARY = new Map(
  Object.entries<Unary>({
    "-n": (text) => text !== "",
    "-z": (text) => text === "",
    "-e": having(() => true),
    "-f": having((stats) => stats.isFile()),
    "-d": having((stats) => stats.isDirectory()),
    "-L": isLink,
    "-h": isLink,
    "-r": permits(constants.R_OK),
    "-w": permits(constants.W_OK),
    "-x": permits(constants.X_OK),
    "-s": having(({ size }) => size),
    "-p": having((stats) => stats.isFIFO()),
    "-S": having((stats) => stats.isSocket()),
    "-b": having((stats) => stats.isBlockDevice()),
    "-c": having((stats) => stats.isCharacterDevice()),
    "-u": having(({ mode }) => mode & 0o4000),
    "-g": having(({ mode }) => mode & 0o2000),
    "-k": having(({ mode }) => mode & 0o1000),
    "-N": having(({ mtimeMs, atimeMs }) => mtimeMs > atimeMs),
    "-O": having(({ uid }) => uid === process.geteuid?.()),
    "-G": having(({ gid }) => gid === process.getegid?.()),
    "-t": (fd, { isTerminal, flavour }) => isTerminal(Number(flavour === "bash" ? fd : integer(fd))),
  }),
);

const isNewer: Binary = (a, b, { stat }) =>
  (stat(a)?.mtimeMs ?? Number.NEGATIVE_INFINITY) > (stat(b)?.mtimeMs ?? Number.NEGATIVE_INFINITY);

const BINARY = new Map(
  Object.entries<Binary>({
    "=": (a, b) => a === b,
    "==": (a, b) => a === b,
    "!=": (a, b) => a !== b,
    "<": (a, b) => bytesOf(a) < bytesOf(b),
    ">": (a, b) => bytesOf(a) > bytesOf(b),
    "-eq": (a, b) => integer(a) === integer(b),
    "-ne": (a, b) => integer(a) !== integer(b),
    "-lt": (a, b) => integer(a) < integer(b),
    "-le": (a, b) => integer(a) <= integer(b),
    "-gt": (a, b) => integer(a) > integer(b),
    "-ge": (a, b) => integer(a) >= integer(b),
    "-nt": isNewer,
    "-ot": (a, b, around) => isNewer(b, a, around),
    "-ef": (a, b, { stat }) => isSameFile(stat(a), stat(b)),
  }),
);

/** test(1). Up to four words are read by their number, as POSIX has it. Throws a {@link Fatal} for words that make no test. */
export function evaluateTest(words: readonly string[], around: Surroundings): boolean {
  const [first = "", second = "", third = ""] = words;
  const isWrapped = first === "(" && words.at(-1) === ")";
  const binary = binaryOf(second, around);
  if (words.length < 2) return first !== "";
  if (words.length === 3 && binary) return binary(first, third, around);
  if (words.length === 3 && around.flavour === "bash" && /^-[ao]$/.test(second))
    return second === "-a" ? !!first && !!third : !!first || !!third;
  if (words.length <= 4 && first === "!") return !evaluateTest(words.slice(1), around);
  if (words.length === 2)
    return Boolean((unaryOf(first, around) ?? invalid(`${first}: unary operator expected`))(second, around));
  if (words.length <= 4 && isWrapped) return evaluateTest(words.slice(1, -1), around);
  if (words.length === 3 && !/^-[ao]$/.test(second)) invalid(`${second}: binary operator expected`);
  return evaluateLong([...words], around);
}

function unaryOf(word: string, { more }: Surroundings): Unary | undefined {
  return UNARY.get(word) ?? more?.get(word);
}

function binaryOf(word: string | undefined, { flavour }: Surroundings): Binary | undefined {
  return flavour === "coreutils" && (word === "<" || word === ">") ? undefined : BINARY.get(word ?? "");
}

/** "-a" binds more tightly than "-o". Both sides are always worked out. */
function evaluateLong(rest: string[], around: Surroundings): boolean {
  const take = (): string => rest.shift() ?? invalid("argument expected");
  const joined = (operator: string, part: () => boolean): boolean[] => {
    const values = [part()];
    while (rest[0] === operator && take()) values.push(part());
    return values;
  };
  const either = (): boolean => joined("-o", () => joined("-a", term).every(Boolean)).some(Boolean);
  const term = (): boolean => {
    const word = take();
    if (word === "!") return !term();
    if (word === "(") {
      const length = around.flavour === "coreutils" ? rest.indexOf(")", 1) : -1;
      const value = length > 0 && length <= 4 ? evaluateTest(rest.splice(0, length), around) : either();
      return rest.shift() === ")" ? value : invalid("')' expected");
    }
    const binary = rest.length >= 2 ? binaryOf(rest[0], around) : undefined;
    if (binary) return binary(word, rest.splice(0, 2)[1] as string, around);
    const unary = unaryOf(word, around);
    if (unary && (rest.length > 0 || around.flavour === "coreutils")) return Boolean(unary(take(), around));
    return around.flavour === "coreutils" && /^-.$/.test(word)
      ? invalid(`${word}: unary operator expected`)
      : word !== "";
  };
  const value = either();
  return rest.length === 0 ? value : invalid("too many arguments");
}
