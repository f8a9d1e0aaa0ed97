import { dirname, relative } from "node:path";
import type { ParameterExpansionPart, ParameterOperation, Word } from "unbash";
import type { Expr } from "./code.js";
import { asText, literal, method, operand, stringCode, textCode } from "./code.js";
import { hole } from "./hole.js";
import { partsOf } from "./source-file.js";
import type { Translator } from "./translator.js";
import { collection, numberCode, present, readVariable, writeVariable } from "./variables.js";

/** What a `$…` gives: one string, or for `$@` and `${a[@]}` an array. */
export interface Expansion extends Expr {
  /** Set for an array. With `"*"`, quotes join it into one word. */
  readonly list?: "@" | "*";
  /** The array itself, where `code` leaves out its gaps. */
  readonly withGaps?: string;
  /** The value may be `undefined`. */
  readonly optional?: boolean;
}

const count = (code: string): Expr => ({ code, type: "number", safe: true });

/** The path of the file that is being translated, given that the module lies where the script did. */
function sourcePath(t: Translator): Expr {
  const { path } = t.place.file;
  const main = t.constants.get("0");
  if (path === undefined || main === undefined || path === main) return { code: t.use("scriptPath") };
  return {
    code: `${t.use("join")}(${t.use("dirname")}(${t.use("scriptPath")}), ${stringCode(relative(dirname(main), path))})`,
  };
}

/** `$name`, or a special parameter. */
export function parameter(t: Translator, name: string, pos: number, guard?: "default" | "presence"): Expansion {
  if (name === "@" || name === "*") return { code: t.args(), list: name };
  if (name === "#") return count(`${t.args()}.length`);
  if (name === "?") return count(t.call("lastStatus"));
  if (name === "$") return count("process.pid");
  if (name === "!") return { ...readVariable(t, "!", guard), safe: true };
  if (name === "-") hole("$- lists bash's options. Keep the setting in a variable instead.");
  if (name === "0") return { code: t.use("scriptPath") };
  if (name === "BASH_SOURCE") return sourcePath(t);
  if (name === "LINENO") return literal(String(t.place.line ?? t.place.file.lineAt(pos)));
  if (name === "FUNCNAME") return literal(t.place.region.inFunction ?? "");
  if (!/^\d+$/.test(name)) return readVariable(t, name, guard);
  const code = `${t.args()}[${Number(name) - 1}]`;
  return guard ? { code, optional: true } : present(t, code, `$${name}`);
}

export function indexCode(t: Translator, index: Word | string, isMap: boolean): string {
  if (isMap)
    return typeof index === "string"
      ? hole("This key cannot be read. Put it in a variable first.")
      : textCode(t.steps.text(index));
  return numberCode(t.steps.arithmetic(typeof index === "string" ? index : index.text));
}

/** Elements that are set or unset by index can leave gaps. Through a name reference, that can be in any array. */
function mayHaveGaps({ known }: Translator, name: string): boolean {
  if (known.indirect) return [...known.options].some((option) => option.startsWith("sparse "));
  return known.options.has(`sparse ${name}`);
}

/** `a[@]` outside `${…}`: text that a script may use as the name of a whole array. */
const NAMES_WHOLE_ARRAY = /[\w}]\[[@*]\](?:["'\s;)]|$)/;

/** `${!name}`, which may be `undefined`. */
function indirectCode(t: Translator, name: string, pos: number): string {
  if (name === "#") return `[${t.use("scriptPath")}, ...${t.args()}].at(-1)`;
  if (NAMES_WHOLE_ARRAY.test(t.place.file.text))
    hole("${!name} is not translated where the name may be that of a whole array. Use local -n, or pass the elements.");
  t.usage.indirect = true;
  return t.call("indirect", textCode(parameter(t, name, pos)), t.args());
}

function subject(
  t: Translator,
  { parameter: name, index, prefix, pos }: ParameterExpansionPart,
  guard?: "default" | "presence",
): Expansion {
  const list = index?.text === "@" || index?.text === "*" ? index.text : undefined;
  if (prefix === "!" && !list) {
    if (index) hole("An element cannot name another variable here. Use a Map.");
    const code = indirectCode(t, name, pos);
    return guard ? { code, optional: true } : present(t, code, `!${name}`);
  }
  if (!index || (index.text === "0" && /^(?:BASH_SOURCE|FUNCNAME)$/.test(name))) return parameter(t, name, pos, guard);
  const { code, isMap } = collection(t, name);
  if (list && prefix === "!") return { code: isMap ? `[...${code}.keys()]` : `Object.keys(${code})`, list };
  if (list && isMap) return { code: `[...${code}.values()]`, list };
  if (list) return mayHaveGaps(t, name) ? { code: `Object.values(${code})`, withGaps: code, list } : { code, list };
  const key = indexCode(t, index, isMap);
  const element = isMap ? `${code}.get(${key})` : /^\d+$/.test(key) ? `${code}[${key}]` : `${code}.at(${key})`;
  return guard ? { code: element, optional: true } : present(t, element, `${name}[${index.text}]`);
}

/** `${…}`. */
export function expandParameter(t: Translator, part: ParameterExpansionPart, quoted: boolean): Expansion {
  const { operation, prefix, text } = part;
  if (text.startsWith("${{"))
    hole("${{ … }} is filled in by the CI system, not by bash. Pass the value in an environment variable.");
  if (operation?.type === "Default") return withDefault(t, part, operation.operator, operation.operand, quoted);
  if (operation?.type === "Unknown" || operation?.type === "Names" || part.parameter === "")
    hole(`${text} has no translation. Write it in TypeScript.`);
  const value = subject(t, part);
  if (prefix === "#") return count(value.list ? `${value.code}.length` : `[...${textCode(value)}].length`);
  if (!operation) return value;
  if (operation.type === "Slice") {
    const bounds = [operation.offset, ...(operation.length ? [operation.length] : [])].map((word) =>
      t.steps.arithmetic(word.text),
    );
    const whole = /^[@*]$/.test(part.parameter) ? `[${t.use("scriptPath")}, ...${value.code}]` : value.code;
    const [from] = bounds;
    if (value.list && whole !== value.code && bounds.length === 1 && Number(from?.literal) > 0)
      return { ...value, code: `${value.code}.slice(${Number(from?.literal) - 1})` };
    const limits = bounds.map(({ code }) => code);
    return value.list
      ? { ...value, code: t.call("sliceList", value.withGaps ?? whole, ...limits) }
      : { code: t.call("substring", textCode(value), ...limits) };
  }
  if (!value.list) return { code: transformed(t, value, operation) };
  const item = t.names.fresh("item");
  const code = transformed(t, { code: item }, operation);
  if (/\bawait\b/.test(code))
    hole("A command inside the pattern of a whole array has no translation. Put its output in a variable first.");
  return { ...value, code: `${value.code}.map((${item}) => ${code})` };
}

const REPLACE_MODES = { "/": [], "//": ['"all"'], "/#": ['"start"'], "/%": ['"end"'] } as const;

function transformed(t: Translator, value: Expr, operation: ParameterOperation): string {
  if (operation.type === "Remove") {
    const { operator, operand: pattern } = operation;
    return t.call(
      operator.startsWith("#") ? "removePrefix" : "removeSuffix",
      textCode(value),
      textCode(t.steps.pattern(pattern)),
      ...(operator.length > 1 ? ['"longest"'] : []),
    );
  }
  if (operation.type === "Replace") {
    if (/(?<!\\)&/.test(operation.replacement.text.replace(/"[^"]*"|'[^']*'/g, "")))
      hole("An unquoted & in a replacement means different things in different versions of bash. Quote it.");
    const [pattern, replacement] = [t.steps.pattern(operation.pattern), asText(t.steps.text(operation.replacement))];
    const isPlain =
      /^[^\\*?[(]+$/.test(pattern.literal ?? "") &&
      replacement.literal?.includes("$") === false &&
      /^\/+$/.test(operation.operator);
    if (isPlain)
      return method(
        value,
        `${operation.operator === "/" ? "replace" : "replaceAll"}(${pattern.code}, ${replacement.code})`,
      );
    return t.call(
      "replace",
      textCode(value),
      textCode(pattern),
      replacement.code,
      ...REPLACE_MODES[operation.operator],
    );
  }
  if (operation.type === "Transform" && operation.operand.text === "Q") return t.call("singleQuoted", textCode(value));
  const operator =
    operation.type === "Transform"
      ? { U: "^^", L: ",,", u: "^" }[operation.operand.text]
      : operation.type === "CaseModification" && !operation.operand?.text && operation.operator;
  if (!operator) return hole("This operator of ${…} has no translation. Use a method of String.");
  const change = operator.startsWith("^") ? "toUpperCase()" : "toLowerCase()";
  return method(value, operator.length > 1 ? change : `replace(/^./u, (first) => first.${change})`);
}

function withDefault(
  t: Translator,
  part: ParameterExpansionPart,
  operator: string,
  word: Word,
  quoted: boolean,
): Expansion {
  const emptyCounts = operator.startsWith(":");
  const found = subject(t, part, emptyCounts || (operator === "-" && word.text === "") ? "default" : "presence");
  const kind = operator.at(-1);
  const [only, ...more] = partsOf(word);
  // `${a[@]+"${a[@]}"}` is how old versions of bash were kept from calling an empty array unset.
  if (found.list && kind === "+" && more.length === 0 && /^\$(?:\{\w+\[@\]\}|\{?@\}?)$/.test(only?.text ?? ""))
    return found;
  if (part.parameter === "1" && kind === "+" && word.text === '"$@"') return { code: t.args(), list: "@" };
  const [other] = t.branch(() => asText(quoted ? t.steps.textInQuotes(word) : t.steps.text(word)));
  if (found.list) {
    const isSet = emptyCounts ? `${found.code}.join(" ")` : `${found.code}.length > 0`;
    if (kind === "+") return { code: `${isSet} ? ${other.code} : ""`, loose: true };
    if (kind === "-") return { code: `(${isSet} ? ${found.code} : [${other.code}])`, list: found.list };
    return hole(`${part.text} has no translation for a whole array. Test its length instead.`);
  }
  const value = asText(found);
  // The compiler refuses a test whose outcome it can see.
  const isSettled = value.literal !== undefined || found.type !== undefined || (!found.optional && !emptyCounts);
  if (kind === "+") {
    if (isSettled) return value.literal === "" && emptyCounts ? value : other;
    return { code: `${operand(value)}${emptyCounts ? "" : " !== undefined"} ? ${other.code} : ""`, loose: true };
  }
  if (isSettled) return value.literal === "" ? other : value;
  if (kind === "-" && other.literal === "" && !found.optional) return value;
  if (kind === "=" && (part.index || !/^[A-Za-z_]/.test(part.parameter)))
    hole(`${part.text} has no translation. Assign it in an if.`);
  const fallback =
    kind === "-"
      ? operand(other)
      : kind === "?"
        ? t.call("required", stringCode(part.parameter), other.code)
        : `(${writeVariable(t, part.parameter, { code: other.code })})`;
  return {
    code: `${operand(value)} ${(emptyCounts && other.literal !== "") || !found.optional || (emptyCounts && kind !== "-") ? "||" : "??"} ${fallback}`,
    loose: true,
  };
}
