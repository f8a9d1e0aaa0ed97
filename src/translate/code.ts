// Small pieces for writing TypeScript text.

/** A TypeScript expression for a value of the script. */
export interface Expr {
  readonly code: string;
  /** A string by default. */
  readonly type?: "number" | "bigint" | undefined;
  /** It needs parentheses to be an operand. */
  readonly loose?: boolean;
  /** Its text, if that is known now. */
  readonly literal?: string;
  /** The parts, if it is several joined. */
  readonly parts?: readonly Expr[];
  /** It is one word, even without quotes. */
  readonly safe?: boolean | undefined;
}

/** Stands for a line break inside a template literal, which indentation must not reach. */
export const RAW_NEWLINE = "\0";

const INVISIBLE = /[\p{Cc}\p{Cs}\p{Cf}\u2028\u2029]/gu;
const SHORT: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function visible(text: string): string {
  return text.replace(INVISIBLE, (each) => SHORT[each] ?? `\\u{${each.codePointAt(0)?.toString(16)}}`);
}

export function stringCode(text: string): string {
  const mark = text.includes('"') && !text.includes("'") ? "'" : '"';
  return mark + visible(text.replaceAll("\\", "\\\\").replaceAll(mark, `\\${mark}`)) + mark;
}

/** Text as it stands inside a template literal. */
export function templateText(text: string, keepLines = false): string {
  const escaped = text.replace(/\\|`|\$(?=\{|$)/g, "\\$&");
  return keepLines ? escaped.split("\n").map(visible).join(RAW_NEWLINE) : visible(escaped);
}

const lineCount = (text = ""): number => text.split("\n").length - 1;

export function literal(text: string): Expr {
  const code = lineCount(text) > 1 && text.length > 60 ? `\`${templateText(text, true)}\`` : stringCode(text);
  return { code, literal: text, safe: /^[\w./+=@%-]+$/.test(text) };
}

export function concat(items: readonly Expr[]): Expr {
  const parts: Expr[] = [];
  for (const part of items.flatMap((item) => item.parts ?? item)) {
    const last = parts.at(-1)?.literal;
    if (last !== undefined && part.literal !== undefined) parts[parts.length - 1] = literal(last + part.literal);
    else if (part.literal !== "") parts.push(part);
  }
  if (parts.length <= 1) return parts[0] ?? literal("");
  const keepLines = parts.reduce((sum, part) => sum + lineCount(part.literal), 0) > 1;
  const inside = parts.map((part) =>
    part.literal === undefined ? `\${${part.code}}` : templateText(part.literal, keepLines),
  );
  return { code: `\`${inside.join("")}\``, parts, safe: parts.every((part) => part.safe) };
}

export function asText(value: Expr): Expr {
  if (!value.type) return value;
  return value.literal === undefined
    ? { code: `String(${value.code})`, safe: true, parts: [value] }
    : literal(value.literal);
}

export const textCode = (value: Expr): string => asText(value).code;
export const operand = ({ code, loose }: Expr): string => (loose ? `(${code})` : code);
export const method = (value: Expr, call: string): string => `${operand(asText(value))}.${call}`;

/** A property's name in an object literal. */
export function keyCode(name: string): string {
  return name === "__proto__" ? `[${stringCode(name)}]` : /^[A-Za-z_]\w*$/.test(name) ? name : stringCode(name);
}

export function objectCode(entries: readonly (readonly [string, string])[]): string {
  return `{ ${entries.map(([name, value]) => (name === value ? name : `${keyCode(name)}: ${value}`)).join(", ")} }`;
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => line.replace(/^(?=.)/gm, "  "));
}

export function braced(head: string, body: readonly string[], tail = ""): string {
  return body.length === 0 ? `${head} {}${tail}` : [`${head} {`, ...indent(body), `}${tail}`].join("\n");
}

const LONGEST_LIST = 100;

/** Items between brackets, on lines of their own if they are long. */
export function listCode(open: string, items: readonly string[], close: string): string {
  const flat = items.join(", ");
  if (items.length < 2 || flat.length <= LONGEST_LIST || flat.includes("\n") || flat.includes(RAW_NEWLINE))
    return open + flat + close;
  return [open, ...indent(items.map((item) => `${item},`)), close].join("\n");
}

/** A function for the runtime to call. */
export function closure(body: readonly string[]): string {
  const [, only] = (body.length === 1 && /^(?:return (?:await )?|await )(\w+\(.*\));$/s.exec(body[0] ?? "")) || [];
  if (only === undefined || only.includes("; //") || only.startsWith("succeeds(")) return braced("async () =>", body);
  return /\bawait\b/.test(only) ? `async () => ${only}` : `() => ${only}`;
}

/** A comment that cannot end early, or be taken for a directive to the compiler. */
export function comment(text: string): string {
  const safe = visible(text.replaceAll("\t", "  ")).replace(/@(?=ts-|jsx)/g, "(at)");
  return `// ${safe.replace(/^ /, "")}`.trimEnd();
}

/** A TypeScript condition. */
export interface Condition {
  readonly code: string;
  /** Its outermost operator, where that binds less tightly than `!`. */
  readonly operator?: "&&" | "||" | "comparison";
  readonly opposite?: Condition;
}

export function comparison(left: string, equal: boolean, right: string): Condition {
  const spell = (on: boolean): Condition => ({
    code: `${left} ${on ? "===" : "!=="} ${right}`,
    operator: "comparison",
  });
  return { ...spell(equal), opposite: spell(!equal) };
}

export function not(condition: Condition): Condition {
  const { code, operator, opposite } = condition;
  if (code === "true" || code === "false") return { code: String(code === "false") };
  return {
    ...(opposite ?? { code: operator || code.startsWith("await ") ? `!(${code})` : `!${code}` }),
    opposite: condition,
  };
}

export function combine(left: Condition, operator: "&&" | "||", right: Condition): Condition {
  const side = (each: Condition): string =>
    each.operator === (operator === "&&" ? "||" : "&&") || each.code.startsWith("await ")
      ? `(${each.code})`
      : each.code;
  return { code: `${side(left)} ${operator} ${side(right)}`, operator };
}

/** Whether code uses the variable that a `let` line declares. */
export function mentions(code: string, declaration: string): boolean {
  return new RegExp(`\\b${/^let (\w+)/.exec(declaration)?.[1]}\\b`).test(code);
}

/** Puts each declaration before the first statement that needs it, and before that statement's comment. */
export function withDeclarations(declarations: readonly string[], lines: readonly string[]): string[] {
  const all = [...lines];
  for (const declaration of declarations) {
    let index = Math.max(
      0,
      all.findIndex((line) => !line.startsWith("//") && mentions(line, declaration)),
    );
    while (all[index - 1]?.startsWith("//")) index--;
    all.splice(index, 0, declaration);
  }
  return all;
}
