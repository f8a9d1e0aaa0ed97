import type { Expression } from "../patterns/expression.js";
import { parseRegex } from "../patterns/posix.js";
import { Regex } from "../patterns/regex.js";
import { isWork } from "../patterns/work.js";
import { compiling, Fatal, Unsupported } from "./support/errors.js";
import type { Builtin, Io } from "./support/io.js";
import type { Characters } from "./support/locale.js";
import { charactersOf, exactIf, ordersBytewise } from "./support/locale.js";
import { refuseHelp } from "./support/options.js";
import { bytesOf, compareBytes } from "./support/text.js";

/** It is worked out only if `|` or `&` asks for it. */
type Value = (io: Io) => Promise<string>;

/** From the loosest to the tightest. */
const LEVELS = [["|"], ["&"], ["<", "<=", "=", "==", "!=", ">=", ">"], ["+", "-"], ["*", "/", "%"], [":"]];
const ARITIES: Readonly<Record<string, number>> = { length: 1, match: 2, index: 2, substr: 3 };

const isInteger = (text: string): boolean => /^-?\d+$/.test(text);
const isFalse = (text: string): boolean => /^(?:-?0+)?$/.test(text);

export const expr: Builtin = (args, env) => {
  refuseHelp(args);
  const characters = charactersOf(env);
  const words = args.slice(args[0] === "--" ? 1 : 0).map((arg) => characters.decode(bytesOf(arg)));
  const fail = (): never => {
    throw new Fatal(
      `syntax error${words[0] === undefined ? ": missing argument" : `: unexpected argument '${words[0]}'`}`,
      2,
    );
  };
  const binary = (level: number, depth: number): Value => {
    if (level === LEVELS.length) return primary(depth);
    let value = binary(level + 1, depth);
    while (LEVELS[level]?.includes(words[0] as string))
      value = applied(words.shift() as string, [value, binary(level + 1, depth)], characters);
    return value;
  };
  const primary = (depth: number): Value => {
    if (depth > 200) throw new Unsupported("an expression that is nested so deep");
    const word = words[0] === ")" ? fail() : (words.shift() ?? fail());
    if (Object.hasOwn(ARITIES, word))
      return applied(
        word,
        Array.from({ length: ARITIES[word] as number }, () => primary(depth + 1)),
        characters,
      );
    if (word === "(") {
      const inner = binary(0, depth + 1);
      return words[0] === ")" && words.shift() ? inner : fail();
    }
    const text = word === "+" ? (words.shift() ?? fail()) : word;
    return async () => text;
  };
  const whole = binary(0, 0);
  if (words.length > 0) fail();
  const collates = !ordersBytewise(env) && args.some((arg) => /^[<>]=?$/.test(arg));
  return exactIf(characters.isKnown && !collates, async (io) => {
    const value = await whole(io);
    await io.write(`${characters.encode(value)}\n`);
    return Number(isFalse(value));
  });
};

function applied(operator: string, operands: readonly Value[], characters: Characters): Value {
  return async (io) => {
    const a = await (operands[0] as Value)(io);
    if (operator === "|" ? !isFalse(a) : operator === "&" && isFalse(a)) return operator === "|" ? a : "0";
    const [b = "", c = ""] = [await operands[1]?.(io), await operands[2]?.(io)];
    switch (operator) {
      case "|":
      case "&":
        return isFalse(b) ? "0" : operator === "|" ? b : a;
      case ":":
      case "match":
        return match(io, a, b, characters);
      case "length":
        return String([...a].length);
      case "index":
        return String([...a].findIndex((character) => b.includes(character)) + 1);
      case "substr":
        return [b, c].every((each) => isInteger(each) && Number(each) > 0)
          ? [...a].slice(Number(b) - 1, Number(b) - 1 + Number(c)).join("")
          : "";
    }
    if (!LEVELS[2]?.includes(operator)) return String(calculate(operator, a, b));
    const order = isInteger(a) && isInteger(b) ? Number(BigInt(a) - BigInt(b)) : compareBytes(a, b);
    return String(Number(operator === "!=" ? order !== 0 : operator.includes(order < 0 ? "<" : order > 0 ? ">" : "=")));
  };
}

function calculate(operator: string, left: string, right: string): bigint {
  if (!isInteger(left) || !isInteger(right)) throw new Fatal("non-integer argument", 2);
  const [a, b] = [BigInt(left), BigInt(right)];
  if (b === 0n && "/%".includes(operator)) throw new Fatal("division by zero", 2);
  return operator === "+"
    ? a + b
    : operator === "-"
      ? a - b
      : operator === "*"
        ? a * b
        : operator === "/"
          ? a / b
          : a % b;
}

/** The first group, or without one the length of the match, which begins at the start. */
async function match(io: Io, text: string, pattern: string, { alphabet }: Characters): Promise<string> {
  const syntax = { ...alphabet, dialect: "basic" } as const;
  const anchored = (): Expression => ({
    kind: "sequence",
    parts: [{ kind: "anchor", anchor: "start" }, parseRegex(pattern, syntax)],
  });
  const regex = compiling(2, () => new Regex(anchored(), syntax));
  const answer = regex.exec(text, 0);
  const found = isWork(answer) ? await io.finish(answer) : answer;
  return regex.groups > 0 ? (found?.[1] ?? "") : String([...(found?.[0] ?? "")].length);
}
