import type { Stats } from "node:fs";
import { accessSync, constants, fstatSync, lstatSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { statOf } from "../base/paths.js";
import { isTerminal } from "../engine/parent/terminal.js";
import { descriptorNamed } from "../plan/order.js";
import { differs, toNumber } from "./numbers.js";
import { complain, currentShell } from "./shell.js";
import { optional } from "./variables.js";

function statAt(name: string): Stats | undefined {
  const shell = currentShell();
  const fd = shell.fds.get(descriptorNamed(name) ?? -1)?.fd;
  return fd === undefined ? statOf(shell.path(name)) : fstatSync(fd);
}

/** `[ -e path ]`. */
export function exists(path: string): boolean {
  return statAt(path) !== undefined;
}

/** `[ -f path ]`. */
export function isFile(path: string): boolean {
  return statAt(path)?.isFile() === true;
}

/** `[ -d path ]`. */
export function isDirectory(path: string): boolean {
  return statAt(path)?.isDirectory() === true;
}

const permits =
  (mode: number) =>
  (path: string): boolean =>
    orElse(false, () => accessSync(currentShell().path(path), mode) === undefined);
const having =
  (check: (stats: Stats) => unknown) =>
  (path: string): boolean => {
    const stats = statAt(path);
    return Boolean(stats && check(stats));
  };
const isLink = (path: string): boolean => orElse(false, () => lstatSync(currentShell().path(path)).isSymbolicLink());

const UNARY = new Map<string, (operand: string) => boolean>(
  Object.entries({
    "-n": Boolean,
    "-z": (text: string) => text === "",
    "-v": (name: string) => optional[name] !== undefined,
    "-e": exists,
    "-a": exists,
    "-f": isFile,
    "-d": isDirectory,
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
    "-O": having(({ uid }) => uid === process.geteuid?.()),
    "-G": having(({ gid }) => gid === process.getegid?.()),
    "-t": (fd: string) => isTerminal(currentShell().fds.get(Number(fd))?.fd ?? -1),
  }),
);

type Comparison = (a: string, b: string) => boolean;
const numeric =
  (holds: (a: number, b: number) => boolean): Comparison =>
  (a, b) =>
    holds(toNumber(a), toNumber(b));
const modifiedAt = (path: string): number => statAt(path)?.mtimeMs ?? Number.NEGATIVE_INFINITY;

const BINARY = new Map(
  Object.entries<Comparison>({
    "=": (a, b) => a === b,
    "==": (a, b) => a === b,
    "!=": (a, b) => a !== b,
    "<": (a, b) => a < b,
    ">": (a, b) => a > b,
    "-eq": numeric((a, b) => a === b),
    "-ne": numeric(differs),
    "-lt": numeric((a, b) => a < b),
    "-le": numeric((a, b) => a <= b),
    "-gt": numeric((a, b) => a > b),
    "-ge": numeric((a, b) => a >= b),
    "-nt": (a, b) => modifiedAt(a) > modifiedAt(b),
    "-ot": (a, b) => modifiedAt(a) < modifiedAt(b),
    "-ef": (a, b) => exists(a) && statAt(a)?.ino === statAt(b)?.ino && statAt(a)?.dev === statAt(b)?.dev,
  }),
);

/** `undefined` for words that make no test. */
function evaluateTest(words: readonly string[]): boolean | undefined {
  const [first = "", second = "", third = ""] = words;
  if (words.length < 2) return first !== "";
  if (words.length === 3 && BINARY.has(second)) return BINARY.get(second)?.(first, third);
  if (words.length === 2 && first !== "!") return UNARY.get(first)?.(second);
  const operator =
    words.length > 4 || first !== "!"
      ? ["-o", "-a"].map((each) => indexOutsideGroups(words, each)).find((index) => index > 0)
      : undefined;
  if (operator) {
    const [left, right] = [words.slice(0, operator), words.slice(operator + 1)].map(evaluateTest);
    if (left === undefined || right === undefined) return undefined;
    return words[operator] === "-o" ? left || right : left && right;
  }
  if (first === "(" && words.at(-1) === ")") return evaluateTest(words.slice(1, -1));
  const negated = first === "!" ? evaluateTest(words.slice(1)) : undefined;
  return negated === undefined ? undefined : !negated;
}

function indexOutsideGroups(words: readonly string[], operator: string): number {
  let depth = 0;
  return words.findIndex((word, index) => {
    depth += Number(word === "(") - Number(word === ")");
    return word === operator && depth === 0 && index > 0 && index < words.length - 1;
  });
}

/** `[ … ]`, for the rarer operators and for words that are known only at run time. */
export function test(...words: readonly string[]): boolean {
  const holds = evaluateTest(words);
  if (holds === undefined) complain(`[: ${words.join(" ")}: not a valid test`);
  return holds === true;
}
