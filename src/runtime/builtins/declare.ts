// declare, typeset, local, export, readonly and unset.

import { VARIABLE_NAME } from "../../plan/shell-words.js";
import { closingBracket } from "../../syntax/arithmetic.js";
import { OPTIONS_OF } from "../../syntax/builtin-options.js";
import { unsetElement } from "../arrays.js";
import { localVariable } from "../locals.js";
import { printLines } from "../output.js";
import type { Variable, VariableScope } from "../scopes.js";
import { currentShell, LineError } from "../shell.js";
import { assignSpecial, specialValue } from "../special-variables.js";
import type { ArrayItem, Subscript } from "../store.js";
import {
  asArray,
  indexOf,
  isReadOnly,
  isWhole,
  parseReference,
  remove,
  resolve,
  storeIn,
  storeItemsIn,
} from "../store.js";
import { readItems } from "../text-reader.js";
import type { ShellBuiltin } from "./builtin.js";
import { fail, forEachOperand, optionsOf, runBuiltin, statusOfStep } from "./builtin.js";
import { describeVariable, showAssignment, showDeclaration } from "./show-variables.js";

/** An operand of `declare` and its like, as it was written in the script. */
export interface Declared {
  /** The variable's name. */
  readonly name: string;
  /** Its text, or the elements of an array. */
  readonly value?: string | readonly ArrayItem[] | undefined;
  /** `name[subscript]=value`. */
  readonly subscript?: Subscript | undefined;
  /** `+=`. */
  readonly append?: boolean | undefined;
}

/** The builtins that declare variables. */
export type Declaring = "declare" | "typeset" | "local" | "export" | "readonly";

interface Request {
  readonly builtin: Declaring;
  /** The letters after `-`, and those after `+`. */
  readonly on: string;
  readonly off: string;
}

const LETTERS = { export: "fnpaA", readonly: "aAfp" } as Partial<Record<Declaring, string>>;

function parseOperand(word: string): Declared {
  const { length } = /^\w*/.exec(word)?.[0] ?? "";
  const end = word[length] === "[" ? closingBracket(word, length) + 1 : length;
  const [, plus, value] = /^(?:(\+?)=(.*))?$/s.exec(word.slice(end)) ?? fail(`\`${word}': not a valid identifier`);
  const reference = parseReference(word.slice(0, end)) ?? fail(`\`${word}': not a valid identifier`);
  return { ...reference, value, append: plus === "+" };
}

/** An operand as the word that it was. */
function asWord(operand: string | Declared): string {
  if (typeof operand === "string") return operand;
  const { name, subscript, append, value } = operand;
  const assignment = typeof value === "string" ? `${append ? "+" : ""}=${value}` : "";
  return name + (subscript === undefined ? "" : `[${subscript}]`) + assignment;
}

/** Where the variable is made. Without a scope, the one that can be seen is taken. */
function scopeFor({ builtin, on }: Request): VariableScope | undefined {
  const { scopes } = currentShell();
  if (on.includes("g")) return scopes.global;
  return builtin === "export" || builtin === "readonly" ? undefined : scopes.innermostFunction;
}

function variableFor(request: Request, name: string): Variable {
  const { builtin, on, off } = request;
  const shell = currentShell();
  const { scopes } = shell;
  if (on.includes("g")) {
    if (!scopes.global.variables.has(name)) scopes.global.variables.set(name, { value: undefined, attributes: "" });
    return scopes.global.variables.get(name) as Variable;
  }
  const own = scopeFor(request) ? localVariable(name, on.includes("I")) : undefined;
  if (builtin !== "export" && `${on}${off}`.includes("n")) return own ?? scopes.ensure(name);
  const target = resolve({ name });
  if (!target.variable && isReadOnly(target.name, undefined)) return describeVariable(target.name) as Variable;
  return target.variable ?? Object.assign(scopes.ensure(target.name), { value: specialValue(target.name, shell) });
}

function declareOne(request: Request, { name, value, subscript, append = false }: Declared): void {
  const { builtin, on } = request;
  const isMarking = builtin === "export" || builtin === "readonly";
  if (isMarking && subscript !== undefined) fail(`\`${name}[${subscript}]': not a valid identifier`);
  const isReference = on.includes("n") && !isMarking;
  if (isReference && typeof value === "string" && !/^[A-Za-z_]\w*(?:\[.+\])?$/s.test(value))
    fail(`\`${value}': invalid variable name for name reference`);
  if (isReference && value === name && !currentShell().scopes.innermostFunction)
    fail(`${name}: nameref variable self references not allowed`);
  const variable = variableFor(request, name);
  const has = (letters: RegExp): boolean => letters.test(variable.attributes);
  const off = request.off + (builtin === "export" && on.includes("n") ? "x" : "");
  if (has(/r/) && (value !== undefined || off.includes("r"))) fail(`${name}: readonly variable`);
  if ((on.includes("A") && has(/a/)) || (on.includes("a") && has(/A/)))
    fail(`${name}: cannot convert the kind of an array`);
  if (/[aA]/.test(off) && has(/[aA]/)) fail(`${name}: cannot destroy array variables in this way`);
  if (isReference && (has(/[aA]/) || typeof value === "object")) fail(`${name}: reference variable cannot be an array`);
  const exports = builtin === "export" || (typeof value === "string" && currentShell().options.has("allexport"));
  const added = on.replace(isMarking ? /[^aA]/g : /[^aAcilntux]/g, "") + (exports ? "x" : "");
  const dropped = off + (on.includes("l") ? "u" : "") + (on.includes("u") ? "l" : "");
  variable.attributes = [...new Set(variable.attributes + added)].filter((each) => !dropped.includes(each)).join("");
  if (subscript !== undefined && !has(/[aA]/)) variable.attributes += "a";
  if (has(/[aA]/) && variable.value !== undefined) asArray(variable);
  if (typeof value === "object") storeItemsIn(variable, value, append);
  else if (value !== undefined && !assignSpecial(name, value, currentShell()))
    storeIn(variable, subscript ?? (isReference ? undefined : resolve({ name }).subscript), value, append);
  if ((on.includes("r") || builtin === "readonly") && !has(/r/)) variable.attributes += "r";
}

function listVariables({ builtin, on }: Request): string[] {
  const { scopes } = currentShell();
  const wanted = on.replace(/[pg]/g, "") + ({ export: "x", readonly: "r" }[builtin as string] ?? "");
  const all = scopes.visible().filter(([name]) => VARIABLE_NAME.test(name));
  if (builtin === "local")
    return all.flatMap((entry) => (scopes.innermostFunction?.variables.has(entry[0]) ? showDeclaration(...entry) : []));
  if (on + wanted === "")
    return all.flatMap(([name, { value }]) => (value === undefined ? [] : showAssignment(name, value)));
  return all
    .filter(([, { attributes }]) => wanted === "" || [...wanted].some((letter) => attributes.includes(letter)))
    .map((entry) => showDeclaration(...entry));
}

async function describeFunctions({ on }: Request, names: readonly string[]): Promise<number> {
  const { functions } = currentShell();
  const found = names.filter((name) => functions.has(name));
  const lines =
    names.length > 0 && !on.includes("p")
      ? found
      : (names.length > 0 ? found : [...functions.keys()].sort()).map((name) => `declare -f ${name}`);
  return (await printLines(on.includes("F") || names.length > 0 ? lines : [])) || Number(found.length < names.length);
}

/** Text in parentheses is read as the elements of an array, where the variable is one. */
async function withItems(request: Request, operand: Declared): Promise<Declared> {
  const { name, value, subscript } = operand;
  const scope = scopeFor(request);
  const variable = scope ? scope.variables.get(name) : resolve({ name }).variable;
  const isArray = /[aA]/.test(request.on + (variable?.attributes ?? ""));
  const isList = isArray && subscript === undefined && typeof value === "string" && /^\(.*\)$/s.test(value);
  return isList ? { ...operand, value: await readItems(value) } : operand;
}

async function declaring(builtin: Declaring, words: readonly (string | Declared)[]): Promise<number> {
  const { scopes } = currentShell();
  if (builtin === "local" && !scopes.innermostFunction) fail("can only be used in a function");
  const operands = [...words];
  const request = { builtin, on: "", off: "" };
  for (let word = operands[0]; typeof word === "string" && /^[-+]./.test(word); word = operands[0]) {
    if (operands.shift() === "--") break;
    const wrong = [...word.slice(1)].find((letter) => !(LETTERS[builtin] ?? "aAcfFgiIlnprtux").includes(letter));
    if (wrong) fail(`-${wrong}: invalid option`, 2);
    request[word.startsWith("-") ? "on" : "off"] += word.slice(1);
  }
  const names = operands.map(asWord);
  if (/[fF]/.test(request.on)) return describeFunctions(request, names);
  if (operands.length === 0) return printLines(listVariables(request));
  let status = 0;
  for (const [index, operand] of operands.entries()) {
    const name = names[index] as string;
    let parsed: Declared | undefined;
    if (request.on.includes("p") && builtin !== "export" && builtin !== "readonly") {
      const variable = scopes.find(name) ?? describeVariable(name);
      status |= variable
        ? await printLines([showDeclaration(name, variable)])
        : statusOfStep(builtin, () => fail(`${name}: not found`));
      continue;
    }
    status |= statusOfStep(builtin, () => (parsed = typeof operand === "string" ? parseOperand(operand) : operand));
    const whole = parsed && (await withItems(request, parsed));
    status |= whole ? declareOrSkip(request, whole) : 0;
  }
  return status;
}

/** An error in arithmetic gives up the line, where a refused assignment only fails. */
function declareOrSkip(request: Request, operand: Declared): number {
  let skipsLine: unknown;
  const status = statusOfStep(request.builtin, () => {
    try {
      declareOne(request, operand);
    } catch (error) {
      if (error instanceof LineError && !error.isFailure) skipsLine = error;
      throw error;
    }
  });
  if (skipsLine) throw skipsLine;
  return status;
}

/** `declare`, `typeset`, `local`, `export` or `readonly`, with its options and operands. */
export function declare(builtin: Declaring, ...words: readonly (string | Declared)[]): Promise<number> {
  return runBuiltin(builtin, () => declaring(builtin, words), words.map(asWord));
}

function unsetVariable(word: string, followsReferences: boolean): void {
  const given = parseReference(word) ?? fail(`\`${word}': not a valid identifier`);
  const { name, subscript, variable } = followsReferences
    ? resolve(given)
    : { ...given, variable: currentShell().scopes.find(given.name) };
  if (isReadOnly(name, variable)) fail(`${name}: cannot unset: readonly variable`);
  if (!followsReferences && !variable?.attributes.includes("n")) return;
  const value = variable?.value;
  if (subscript === undefined) remove(name);
  else if (value instanceof Map) value.delete(String(subscript));
  else if (typeof value === "string")
    isWhole(subscript) || indexOf(subscript) !== 0 ? fail(`${name}: not an array variable`) : remove(name);
  else if (value && isWhole(subscript)) value.length = 0;
  else if (value) {
    const index = indexOf(subscript);
    if (index < -value.length) fail(`[${subscript}]: bad array subscript`);
    unsetElement(value, index);
  }
}

const unset: ShellBuiltin = (words) => {
  const [options, names] = optionsOf(words, OPTIONS_OF.unset);
  const { functions, scopes } = currentShell();
  if (options.has("f") && options.has("v")) fail("cannot simultaneously unset a function and a variable");
  return forEachOperand("unset", names, (name) => {
    const isFunction =
      options.has("f") ||
      (options.size === 0 && !scopes.find(name) && (functions.has(name) || !/^[A-Za-z_]\w*(?:$|\[)/.test(name)));
    if (isFunction) functions.delete(name);
    else unsetVariable(name, !options.has("n"));
  });
};

const named =
  (builtin: Declaring): ShellBuiltin =>
  (words) =>
    declaring(builtin, words);

export const DECLARING_BUILTINS = {
  declare: named("declare"),
  typeset: named("typeset"),
  local: named("local"),
  export: named("export"),
  readonly: named("readonly"),
  unset,
};
