// The primaries of find that only ask about a file.
import type { BigIntStats } from "node:fs";
import { accessSync, constants } from "node:fs";
import { orElse } from "../../base/errors.js";
import { lastName } from "../../base/path-names.js";
import { show } from "../../base/show.js";
import { between } from "../../patterns/expression.js";
import type { Dialect } from "../../patterns/posix.js";
import { parseRegex } from "../../patterns/posix.js";
import { Regex } from "../../patterns/regex.js";
import { Wildcard } from "../../patterns/wildcard.js";
import { compiling, Fatal, Unsupported } from "../support/errors.js";
import { entriesOf, SEPARATORS } from "../support/files.js";
import type { Io } from "../support/io.js";
import type { Characters } from "../support/locale.js";
import { namesIn } from "../support/long-listing.js";
import { parseMode } from "../support/mode.js";
import { bytesOf, quoted } from "../support/text.js";
import type { Visit, WalkRules } from "./walk.js";
import { statsOf } from "./walk.js";

export type Test = (visit: Visit, io: Io) => boolean | Promise<boolean>;

/** What a primary has of the command line. */
export interface Reading {
  readonly characters: Characters;
  readonly rules: WalkRules;
  dialect: Dialect;
  /** Each is called before the walk begins. */
  readonly preparations: ((io: Io) => void)[];
  /** Takes the next word. */
  value(): string;
}

const [MINUTE, DAY] = [60_000, 86_400_000];
const UNITS: Readonly<Record<string, number>> = { "": 512, b: 512, c: 1, w: 2, k: 2 ** 10, M: 2 ** 20, G: 2 ** 30 };
const TYPES = {
  f: "isFile",
  d: "isDirectory",
  l: "isSymbolicLink",
  p: "isFIFO",
  s: "isSocket",
  b: "isBlockDevice",
  c: "isCharacterDevice",
} as const;

const typeOf = ({ type, stats }: Visit): string | undefined =>
  type ?? Object.entries(TYPES).find(([, isOfType]) => stats()[isOfType]())?.[0];

/** `+N`, `-N` or `N`, and what follows the number. */
function amount(text: string, form = /^([-+]?)(\d+)()$/): [sign: string, count: number, unit: string] {
  const [, sign = "", digits, unit = ""] = form.exec(text) ?? [];
  if (digits === undefined) throw new Fatal(`invalid argument ${quoted(text)}`);
  return [sign, Number(digits), unit];
}

const compares = (sign: string, count: number, value: number): boolean =>
  sign === "+" ? value > count : sign === "-" ? value < count : value === count;

const counted =
  (key: "nlink" | "ino" | "uid" | "gid") =>
  ({ value }: Reading): Test => {
    const [sign, count] = amount(value());
    return ({ stats }) => compares(sign, count, Number(stats()[key]));
  };

/** Days are rounded down and minutes up, as GNU has it. */
const aged =
  (key: "atimeMs" | "ctimeMs" | "mtimeMs", unit: number) =>
  ({ value }: Reading): Test => {
    const [[sign, count], now] = [amount(value(), /^([-+]?)(\d+\.?\d*|\.\d+)()$/), Date.now() + 1];
    const oldest = unit === DAY ? count + 1 : count;
    return ({ stats }) => {
      const age = (now - Number(stats()[key])) / unit;
      return sign === "-" ? age < count : sign === "+" ? age > oldest : age > oldest - 1 && age <= oldest;
    };
  };

const named =
  (part: (path: string) => string, ignoresCase: boolean) =>
  ({ value, characters }: Reading): Test => {
    const text = (name: string): string => characters.decode(bytesOf(name));
    const { test } = new Wildcard(text(value()), { ...characters.alphabet, ignoresCase, isExtended: false });
    return ({ path }) => test(text(part(path)));
  };

const matched =
  (ignoresCase: boolean) =>
  ({ value, characters, dialect }: Reading): Test => {
    const text = (name: string): string => characters.decode(bytesOf(name));
    const syntax = { ...characters.alphabet, ignoresCase, dialect };
    const regex = compiling(1, () => new Regex(between("start", parseRegex(text(value()), syntax), "end"), syntax));
    return ({ path }, io) => {
      const answer = regex.test(text(path));
      return typeof answer === "boolean" ? answer : io.finish(answer);
    };
  };

const owned =
  (key: "uid" | "gid", file: string) =>
  ({ value }: Reading): Test => {
    const name = value();
    const id = [...namesIn(file)].find(([, each]) => each === name)?.[0] ?? (/^\d+$/.test(name) ? name : undefined);
    if (id === undefined) throw new Unsupported(`the name ${show(name)}, which is not in ${file}`);
    return ({ stats }) => String(stats()[key]) === id;
  };

const unowned = (key: "uid" | "gid", file: string) => (): Test => {
  const names = namesIn(file);
  return ({ stats }) => !names.has(String(stats()[key]));
};

const allowed =
  (mode: number) =>
  (): Test =>
  ({ path }, io) =>
    orElse(false, () => accessSync(io.path(path), mode) === undefined);

const nameOf = (path: string): string => lastName(path, SEPARATORS);

export const TESTS: Readonly<Record<string, (reading: Reading) => Test>> = {
  "-true": () => () => true,
  "-false": () => () => false,
  "-name": named(nameOf, false),
  "-iname": named(nameOf, true),
  "-path": named(String, false),
  "-wholename": named(String, false),
  "-ipath": named(String, true),
  "-regex": matched(false),
  "-iregex": matched(true),
  "-links": counted("nlink"),
  "-inum": counted("ino"),
  "-uid": counted("uid"),
  "-gid": counted("gid"),
  "-atime": aged("atimeMs", DAY),
  "-ctime": aged("ctimeMs", DAY),
  "-mtime": aged("mtimeMs", DAY),
  "-amin": aged("atimeMs", MINUTE),
  "-cmin": aged("ctimeMs", MINUTE),
  "-mmin": aged("mtimeMs", MINUTE),
  "-user": owned("uid", "/etc/passwd"),
  "-group": owned("gid", "/etc/group"),
  "-nouser": unowned("uid", "/etc/passwd"),
  "-nogroup": unowned("gid", "/etc/group"),
  "-readable": allowed(constants.R_OK),
  "-writable": allowed(constants.W_OK),
  "-executable": allowed(constants.X_OK),
  "-empty": () => async (visit, io) =>
    typeOf(visit) === "d"
      ? (await entriesOf(io, visit.path)).length === 0
      : typeOf(visit) === "f" && visit.stats().size === 0n,
  "-type"({ value }) {
    const text = value();
    if (!/^[fdlpsbc](?:,[fdlpsbc])*$/.test(text)) throw new Fatal(`Unknown argument to -type: ${text}`);
    return (visit) => text.includes(typeOf(visit) ?? "?");
  },
  "-size"({ value }) {
    const [sign, count, unit] = amount(value(), /^([-+]?)(\d+)([bcwkMG]?)$/);
    return ({ stats }) => compares(sign, count, Math.ceil(Number(stats().size) / (UNITS[unit] as number)));
  },
  "-newer"({ value, preparations, rules }) {
    const name = value();
    let model: BigIntStats;
    preparations.push((io) => {
      model = statsOf(io, name, rules.follow !== "none");
    });
    return ({ stats }) => stats().mtimeNs > model.mtimeNs;
  },
  "-perm"({ value }) {
    const [, kind, text = ""] = /^([-/]?)(.*)$/s.exec(value()) ?? [];
    const bits = parseMode(text)(0, false, 0);
    return ({ stats }) => {
      const mode = Number(stats().mode) & 0o7777;
      return kind === "-" ? (mode & bits) === bits : kind === "/" ? bits === 0 || (mode & bits) !== 0 : mode === bits;
    };
  },
};
