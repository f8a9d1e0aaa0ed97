// bash's arithmetic. The translator parses what a script has written out, and the runtime what it finds in values.

/** `subscript` is still text, since only the variable tells whether it is an index or a key. */
export interface ArithmeticName {
  readonly kind: "name";
  readonly name: string;
  readonly subscript: string | undefined;
}

export type Arithmetic<Name = ArithmeticName, Value = number> =
  | Name
  | { readonly kind: "number"; readonly value: bigint }
  /** An expansion that stands as a whole operand. */
  | { readonly kind: "value"; readonly value: Value }
  /** `operator` is `""` for parentheses. */
  | { readonly kind: "unary"; readonly operator: string; readonly operand: Arithmetic<Name, Value> }
  | { readonly kind: "update"; readonly step: 1n | -1n; readonly isPrefix: boolean; readonly target: Name }
  /** `operator` is `""` for a plain `=`. */
  | {
      readonly kind: "assign";
      readonly operator: string;
      readonly target: Name;
      readonly value: Arithmetic<Name, Value>;
    }
  | {
      readonly kind: "binary";
      readonly operator: string;
      readonly left: Arithmetic<Name, Value>;
      readonly right: Arithmetic<Name, Value>;
    }
  | {
      readonly kind: "conditional";
      readonly test: Arithmetic<Name, Value>;
      readonly yes: Arithmetic<Name, Value>;
      readonly no: Arithmetic<Name, Value>;
    };

export class ArithmeticError extends Error {}

/** What stands in the text for an expansion. No script and no value can hold a NUL. */
export const valueMarker = (index: number): string => `\0${index}\0`;

const DIGITS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ@_";

/** A number without a sign: decimal, octal, hexadecimal or `base#digits`. */
export function parseNumber(text: string): bigint | undefined {
  const [, prefix, digits] = /^(?=\d)([1-9]\d*#(?=.)|0[xX]|0|)([\w@]*)$/.exec(text) ?? [];
  if (prefix === undefined || digits === undefined) return undefined;
  const base = prefix === "" ? 10 : prefix === "0" ? 8 : prefix.endsWith("#") ? Number.parseInt(prefix, 10) : 16;
  const values = [...(base > 36 ? digits : digits.toLowerCase())].map((digit) => DIGITS.indexOf(digit));
  if (base < 2 || base > 64 || values.some((value) => value >= base)) return undefined;
  return values.reduce((sum, digit) => BigInt.asIntN(64, sum * BigInt(base) + BigInt(digit)), 0n);
}

/** Where the `]` is that closes the `[` at `start`, or -1. */
export function closingBracket(text: string, start: number): number {
  for (let [at, depth] = [start, 0]; at < text.length; at++) {
    depth += Number(text[at] === "[") - Number(text[at] === "]");
    if (depth === 0) return at;
  }
  return -1;
}

const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %", "**"];
const PRECEDENCE = new Map(LEVELS.flatMap((level, index) => level.split(" ").map((each) => [each, index] as const)));
const TOKEN = /\s*(\0\d+\0|\d[\w#@]*|[A-Za-z_]\w*|\*\*|&&|\|\||(?:<<|>>|[-+*/%&|^<>=!])=?|\S|$)/y;
const DEEPEST = 400;

class Parser {
  readonly #text: string;
  #position = 0;
  #depth = 0;

  constructor(text: string) {
    this.#text = text;
  }

  whole(): Arithmetic {
    const expression = this.#peek() === "" ? ({ kind: "number", value: 0n } as const) : this.#list();
    return this.#peek() === "" ? expression : this.#fail("syntax error in expression");
  }

  #fail(problem: string): never {
    throw new ArithmeticError(problem);
  }

  #peek(): string {
    TOKEN.lastIndex = this.#position;
    return TOKEN.exec(this.#text)?.[1] ?? "";
  }

  #next(): string {
    const token = this.#peek();
    this.#position = TOKEN.lastIndex;
    return token;
  }

  #take(token: string): boolean {
    return this.#peek() === token && this.#next() === token;
  }

  /** Moves past `++` or `--` if the pattern finds one next. */
  #step(pattern: RegExp): 1n | -1n | undefined {
    pattern.lastIndex = this.#position;
    const found = pattern.exec(this.#text)?.[1];
    if (found) this.#position = pattern.lastIndex;
    return found === undefined ? undefined : found === "++" ? 1n : -1n;
  }

  #deeper<Result>(parse: () => Result): Result {
    if (++this.#depth > DEEPEST) this.#fail("expression nested too deep");
    const result = parse();
    this.#depth--;
    return result;
  }

  #list(): Arithmetic {
    let left = this.#assignment();
    while (this.#take(",")) left = { kind: "binary", operator: ",", left, right: this.#assignment() };
    return left;
  }

  #assignment(): Arithmetic {
    const target = this.#conditional();
    if (!/^(?:<<|>>|[-+*/%&|^])?=$/.test(this.#peek())) return target;
    if (target.kind !== "name") this.#fail("attempted assignment to non-variable");
    const operator = this.#next().slice(0, -1);
    return { kind: "assign", operator, target, value: this.#deeper(() => this.#assignment()) };
  }

  #conditional(): Arithmetic {
    const test = this.#binary(0);
    if (!this.#take("?")) return test;
    const yes = this.#deeper(() => this.#list());
    if (!this.#take(":")) this.#fail("`:' expected for conditional expression");
    return { kind: "conditional", test, yes, no: this.#deeper(() => this.#conditional()) };
  }

  #binary(lowest: number): Arithmetic {
    let left = this.#deeper(() => this.#unary());
    for (let count = 0; ; count++) {
      const level = PRECEDENCE.get(this.#peek()) ?? -1;
      if (level < lowest) return left;
      if (count > DEEPEST) this.#fail("expression too long");
      const operator = this.#next();
      const right = this.#deeper(() => this.#binary(operator === "**" ? level : level + 1));
      left = { kind: "binary", operator, left, right };
    }
  }

  #unary(): Arithmetic {
    const before = this.#step(/\s*(\+\+|--)(?=\s*[A-Za-z_])/y);
    const token = this.#next();
    if (before) return { kind: "update", step: before, isPrefix: true, target: this.#name(token) };
    if (/^[-+!~]$/.test(token)) return { kind: "unary", operator: token, operand: this.#deeper(() => this.#unary()) };
    if (token === "(") {
      const inner = this.#list();
      return this.#take(")") ? { kind: "unary", operator: "", operand: inner } : this.#fail("missing `)'");
    }
    if (token.startsWith("\0")) return { kind: "value", value: Number(token.slice(1, -1)) };
    if (/^\d/.test(token)) return { kind: "number", value: parseNumber(token) ?? this.#fail("invalid number") };
    if (!/^[A-Za-z_]/.test(token)) this.#fail("syntax error: operand expected");
    const target = this.#name(token);
    const after = this.#step(/\s*(\+\+|--)/y);
    return after ? { kind: "update", step: after, isPrefix: false, target } : target;
  }

  #name(name: string): ArithmeticName {
    if (this.#text[this.#position] !== "[") return { kind: "name", name, subscript: undefined };
    const [start, end] = [this.#position + 1, closingBracket(this.#text, this.#position)];
    if (end <= start) this.#fail("bad array subscript");
    this.#position = end + 1;
    return { kind: "name", name, subscript: this.#text.slice(start, end) };
  }
}

/** Throws an {@link ArithmeticError} for text that is no expression. */
export function parseArithmetic(text: string): Arithmetic {
  return new Parser(text).whole();
}
