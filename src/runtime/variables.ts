// How translated code reads and writes the variables that the runtime keeps.

import { VARIABLE_NAME } from "../plan/shell-words.js";
import type { Value } from "./scopes.js";
import { currentShell, failLine, failUnset, script } from "./shell.js";
import type { ArrayItem, Reference, Subscript } from "./store.js";
import {
  evaluate,
  isWhole,
  listOf,
  lookUp,
  markExported,
  outOfReach,
  parseReference,
  read,
  remove,
  resolve,
  store,
  storeArray,
  storeItems,
} from "./store.js";

function view<Read>(get: (name: string) => Read, put: (name: string, value: Read) => void): Record<string, Read> {
  const set = (_: object, name: string, value: Read): boolean => {
    put(name, value);
    return true;
  };
  return new Proxy({}, { get: (_, name) => (typeof name === "string" ? get(name) : undefined), set });
}

/** @hidden A value as `$name` gives it: empty if it is not set, which under `set -u` is an error. */
export function orEmpty(value: string | undefined, name: string): string {
  return value ?? (currentShell().options.has("nounset") ? failUnset(`${name}: unbound variable`) : "");
}

const textOf = (name: string): string => orEmpty(read({ name }), name);

function put(name: string, value: Value | undefined): void {
  if (typeof value === "object") storeArray(name, value);
  else if (value === undefined) remove(name);
  else store({ name }, String(value));
}

/** Environment variables. One that is not set reads as `""`, or ends the script under `set -u`. Setting one exports it. */
export const env: Record<string, string> = view(textOf, (name, value) => {
  put(name, value);
  markExported(name);
});

/** The same variables, but setting one does not export it. Each subshell has its own copy. */
export const vars: Record<string, string> = view(textOf, put);

/** The same variables, with `undefined` for one that is not set. */
export const optional: Readonly<Record<string, string | undefined>> = view((name) => read({ name }), put);

/** The same variables as arrays. */
export const arrays: Record<string, string[]> = view((name) => {
  const value = lookUp(name);
  if (Array.isArray(value)) return value;
  storeArray(name, listOf(value));
  return lookUp(name) as string[];
}, put);

/** The same variables as associative arrays. */
export const maps: Record<string, Map<string, string>> = view((name) => {
  if (!(lookUp(name) instanceof Map)) storeArray(name, new Map());
  return lookUp(name) as Map<string, string>;
}, put);

/** `"$@"`, as the runtime keeps it. Changing the array changes the parameters. */
export function params(): string[] {
  return currentShell().scopes.args;
}

export function referenceTo(text: string): Reference {
  return parseReference(text) ?? failLine(`\`${text}': not a valid identifier`);
}

/** `name=value`, where the name may have a subscript. Gives the value as the variable has taken it. */
export function setVariable(name: string, value: string, append?: "append"): string {
  const reference = referenceTo(name);
  store(reference, value, append !== undefined);
  return reference.subscript === undefined ? (read(reference) ?? "") : value;
}

/** `${name[subscript]}`, if it is set. */
export function element(name: string, subscript: Subscript): string | undefined {
  return read({ name, subscript });
}

/** `name[subscript]=value`. Gives the value. */
export function setItem(name: string, subscript: Subscript, value: string, append?: "append"): string {
  store({ name, subscript }, value, append !== undefined);
  return value;
}

/** `name=( … )`, and `name+=( … )`. */
export function setArray(name: string, items: readonly ArrayItem[], append?: "append"): void {
  storeItems(name, items, append !== undefined);
}

/** `"${name[@]}"`. */
export function elements(name: string): string[] {
  return listOf(lookUp(name));
}

/** @hidden The elements at their indexes, with gaps between them. */
export function withGaps(name: string): readonly string[] {
  const value = lookUp(name);
  return Array.isArray(value) ? value : listOf(value);
}

/** `"${!name[@]}"`. */
export function subscripts(name: string): string[] {
  const value = lookUp(name);
  return value instanceof Map ? [...value.keys()] : Object.keys(withGaps(name));
}

/** @hidden `"${!prefix@}"`. */
export function variableNames(prefix: string): string[] {
  return currentShell()
    .scopes.visible()
    .flatMap(([name, { value }]) => (name.startsWith(prefix) && value !== undefined ? name : []));
}

/** @hidden The name that `${!name}` reads: the variable's value. */
export function nameIn(value: string | undefined, name: string): string {
  return value ?? failLine(`${name}: invalid indirect expansion`);
}

/** @hidden What a name reference stands for; `undefined` for any other variable. */
export function targetOf(name: string): string | undefined {
  const { attributes, value } = currentShell().scopes.find(name) ?? {};
  if (!attributes?.includes("n") || value === undefined) return undefined;
  const target = resolve({ name });
  return target.subscript === undefined ? target.name : `${target.name}[${target.subscript}]`;
}

/** @hidden `"${!name}"` where `name` may stand for a whole array, as `list[@]` does. */
export function indirectList(name: string, args: readonly string[]): string[] {
  if (name === "@") return [...args];
  const reference = parseReference(name);
  return reference?.subscript === "@" ? elements(reference.name) : [orEmpty(indirect(name, args), name)];
}

/** `${!name}`: the variable, array element or positional parameter that `name` stands for. */
export function indirect(name: string, args: readonly string[]): string | undefined {
  if (/^\d+$/.test(name)) return [script.path, ...args][Number(name)];
  const special = { "#": args.length, "?": currentShell().status, $: process.pid }[name];
  if (typeof special === "number") return String(special);
  if (name === "-" || name === "!") return read({ name });
  const reference = isWhole(name) ? undefined : (parseReference(name) ?? failLine(`${name}: invalid variable name`));
  if (reference && !isWhole(reference.subscript)) return read(reference);
  const all = reference ? elements(reference.name) : args;
  return all.length === 0 ? undefined : all.join(/\*\]?$/.test(name) ? (optional.IFS ?? " ").slice(0, 1) : " ");
}

/** `[[ -v name ]]`. */
export function isSet(name: string, args: readonly string[] = params()): boolean {
  if (/^\d+$/.test(name)) return Number(name) <= args.length;
  const reference = parseReference(name);
  if (!reference) return false;
  const isAny = isWhole(reference.subscript) && !(lookUp(reference.name) instanceof Map);
  return isAny ? elements(reference.name).length > 0 : read(reference) !== undefined;
}

/** `unset`, for whole variables. */
export function unset(...names: readonly string[]): void {
  for (const name of names) remove(resolve({ name }).name);
}

/** `export`, for names and for `NAME=value` words. */
export function exportVariables(...words: readonly string[]): void {
  for (const word of words) {
    const [, name = "", value] = /^([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    if (value !== undefined) store({ name }, value);
    markExported(name);
  }
}

/** @hidden `for name in …`, which points a name reference at each word in turn. */
export function setLoopVariable(name: string, value: string): void {
  const variable = currentShell().scopes.find(name);
  if (variable?.attributes.includes("n") && VARIABLE_NAME.test(value)) variable.value = value;
  else store({ name }, value);
}

/** `${name:?message}`. */
export function required(name: string, message: string): never {
  return failUnset(`${name}: ${message || "parameter null or not set"}`);
}

/** Text in arithmetic. Empty text is 0, and any other is worked out as an expression, but no code in it is run. */
export function int(text: string): bigint {
  return evaluate(text);
}

/** Names the variables that the module holds itself. A value that names one in arithmetic then stops the script. */
export function keptInModule(names: string): void {
  for (const name of names.split(/\s+/)) outOfReach.add(name);
}
