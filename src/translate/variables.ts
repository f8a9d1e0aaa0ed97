// Reads and writes of variables, wherever they live.

import type { Expr } from "./code.js";
import { stringCode, textCode } from "./code.js";
import { hole } from "./hole.js";
import type { Translator } from "./translator.js";

const UNSUPPORTED =
  /^(?:FUNCNAME|BASH_(?:LINENO|COMMAND|SUBSHELL|SOURCE|ARG[CV]0?|ALIASES|CMDS|XTRACEFD)|BASHPID|BASHOPTS|SHELLOPTS|DIRSTACK|GLOBIGNORE|_)$/;

function inView(t: Translator, view: string, name: string): string {
  const reference = t.references.get(name);
  if (reference) return `${t.use(view)}[${reference}]`;
  return /^\w+$/.test(name) ? `${t.use(view)}.${name}` : `${t.use(view)}[${stringCode(name)}]`;
}

function checkName(name: string): void {
  if (UNSUPPORTED.test(name)) hole(`$${name} describes bash's own state. Use a stack trace, or pass the value along.`);
}

/** The array or map that holds a variable. */
export function collection(
  t: Translator,
  name: string,
  kind: "read" | "change" = "read",
): { code: string; isMap: boolean } {
  checkName(name);
  const isMap = t.known.maps.has(name);
  const { inShell } = t.record(name, { kind, shape: isMap ? "map" : "array" });
  return { code: inShell ? inView(t, isMap ? "maps" : "arrays", name) : t.names.of("variable", name), isMap };
}

/** `$name`. With a guard, the value may be `undefined`, which `optional` then says. */
export function readVariable(
  t: Translator,
  name: string,
  guard?: "default" | "presence",
): Expr & { optional?: boolean } {
  const placeholder = t.placeholders.get(name);
  if (placeholder) return placeholder;
  checkName(name);
  const { inShell, isEnv, shape, isNumber, isWord } = t.record(name, { kind: "read", guard });
  if (inShell)
    return guard
      ? { code: inView(t, "optional", name), optional: true }
      : { code: inView(t, isEnv ? "env" : "vars", name), safe: /^(?:RANDOM|E?UID|SECONDS|OPTIND)$/.test(name) };
  const code = t.names.of("variable", name);
  if (!shape) return { code, safe: isWord || isNumber, type: isNumber ? "bigint" : undefined };
  const first = shape === "map" ? `${code}.get("0")` : `${code}[0]`;
  return guard ? { code: first, optional: true } : { code: `${first} ?? ""`, loose: true };
}

export interface Write {
  readonly statement?: boolean;
  readonly declares?: "with value" | "empty" | undefined;
  readonly exported?: boolean | undefined;
}

export const isDigits = (text = ""): boolean => /^(?:0|-?[1-9]\d{0,14})$/.test(text);

/** Code that sets a variable to one string. It has no semicolon, and is an expression unless `statement` is set. */
export function writeVariable(t: Translator, name: string, value: Expr, { exported, ...how }: Write = {}): string {
  const isCount = value.type && value.literal === undefined;
  const kind =
    value.type === "bigint" && isCount
      ? "arithmetic"
      : isCount || isDigits(value.literal)
        ? "digits"
        : value.safe
          ? "word"
          : undefined;
  const { inShell, shape, declares, isConst, isNumber, compared } = t.record(name, {
    kind: "write",
    value: kind,
    ...how,
  });
  if (inShell && how.declares && !exported)
    return t.call("local", stringCode(name), ...(how.declares === "empty" ? [] : [textCode(value)]));
  if (inShell) return `${inView(t, exported ? "env" : "vars", name)} = ${textCode(value)}`;
  const own = t.names.of("variable", name);
  if (shape && (declares || how.declares))
    return assignCollection(
      own,
      declares,
      isConst,
      shape,
      how.declares === "empty" ? "[]" : shape === "map" ? `[["0", ${textCode(value)}]]` : `[${textCode(value)}]`,
    );
  if (shape) return shape === "map" ? `${own}.set("0", ${textCode(value)})` : `${own}[0] = ${textCode(value)}`;
  const number =
    value.literal !== undefined
      ? `${value.literal || 0}n`
      : value.type === "bigint"
        ? value.code
        : `BigInt(${value.code})`;
  const code = isNumber ? number : textCode(value);
  // Left to itself, the compiler would take a constant for its one value, and refuse to compare it with another.
  const type =
    isConst && compared && (/["'`]/.test(code) || /^\w+$/.test(code) || isNumber) && !/^(?:await|\w+\()/.test(code)
      ? isNumber
        ? ": bigint"
        : ": string"
      : "";
  return declares ? `${isConst ? "const" : "let"} ${own}${type} = ${code}` : `${own} = ${code}`;
}

function assignCollection(
  name: string,
  declares: boolean,
  isConst: boolean | undefined,
  shape: "array" | "map",
  items: string,
): string {
  const value = shape === "map" ? `new Map<string, string>(${items === "[]" ? "" : items})` : items;
  return declares
    ? `${isConst ? "const" : "let"} ${name}${value === "[]" ? ": string[]" : ""} = ${value}`
    : `${name} = ${value}`;
}

/** Code that replaces a whole array, or a map by a list of entries. */
export function writeCollection(t: Translator, name: string, items: string, how: Write = {}): string {
  const shape = t.known.maps.has(name) ? "map" : "array";
  const declares = how.declares && "with value";
  const binding = t.record(name, { kind: "write", shape, statement: how.statement === true, declares });
  const own = binding.inShell ? inView(t, shape === "map" ? "maps" : "arrays", name) : t.names.of("variable", name);
  return assignCollection(own, binding.declares, binding.isConst, shape, items);
}

/** A number that the runtime or TypeScript can count with. */
export function toBigint(t: Translator, value: Expr): Expr {
  if (isDigits(value.literal?.trim()))
    return { code: `${value.literal?.trim()}n`, type: "bigint", literal: String(value.literal?.trim()), safe: true };
  if (value.type === "bigint") return value;
  return { code: value.type ? `BigInt(${value.code})` : t.call("int", value.code), type: "bigint", safe: true };
}

export function numberCode(value: Expr): string {
  return (
    value.literal ??
    (value.type === "number" ? value.code : `Number(${value.code.replace(/^BigInt\(([\w.]+)\)$/, "$1")})`)
  );
}

/** A value that may be `undefined`, as `$name` gives it. */
export function present(t: Translator, code: string, name: string): Expr {
  return t.known.options.has("nounset")
    ? { code: t.call("orEmpty", code, stringCode(name)) }
    : { code: `${code} ?? ""`, loose: true };
}
