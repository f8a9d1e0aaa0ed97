// Reads and writes variables by name, with their attributes, subscripts and references.

import { VARIABLE_NAME } from "../plan/shell-words.js";
import { elementAt, setElement } from "./arrays.js";
import type { Assignable } from "./evaluator.js";
import { evaluateText } from "./evaluator.js";
import { wrap } from "./numbers.js";
import type { Value, Variable } from "./scopes.js";
import { abort, complain, currentShell, failLine, failUnset } from "./shell.js";
import { assignSpecial, liveValue, READ_ONLY, specialValue } from "./special-variables.js";

/** An index, or text that is a key or arithmetic, whichever the array takes. */
export type Subscript = string | bigint;

/** An element of `name=( … )`: a value, or `[key]=value`, or `[key]+=value`. */
export type ArrayItem = string | readonly [key: Subscript, value: string, append?: "append"];

/** A variable, or one of its elements. */
export interface Reference {
  readonly name: string;
  readonly subscript?: Subscript | undefined;
}

/** The variables that the module holds in TypeScript, where the runtime cannot reach them. */
export const outOfReach = new Set<string>();

export function checkReach(name: string): void {
  if (outOfReach.has(name))
    abort(`${name}: a value names this variable, which the module keeps to itself. Translate with --no-simplify`);
}

/** A subscript that comes as text has its variables and quotes still in it. */
function expandSubscript(text: string): string {
  if (/\$\(|`/.test(text)) failLine(`${text}: code that is found in a value is never run`);
  return text.replace(/'([^']*)'|\\(.)|"|\$\{(\w+)\}|\$(\w+)/gs, (_, single, escaped, braced, bare) => {
    const name = braced ?? bare;
    if (name === undefined) return single ?? escaped ?? "";
    checkReach(name);
    return (/^\d/.test(name) ? currentShell().scopes.args[Number(name) - 1] : read({ name })) ?? "";
  });
}

/** `name` or `name[subscript]`. */
export function parseReference(text: string): Reference | undefined {
  if (VARIABLE_NAME.test(text)) return { name: text };
  const [, name, subscript] = /^([A-Za-z_]\w*)\[(.+)\]$/s.exec(text) ?? [];
  return name === undefined ? undefined : { name, subscript: expandSubscript(subscript as string) };
}

const DEEPEST_REFERENCE = 8;

/** Follows name references. A local one that names itself means the global variable. */
export function resolve(reference: Reference): Reference & { readonly variable: Variable | undefined } {
  const { scopes } = currentShell();
  let { name, subscript } = reference;
  for (let count = 0; count <= DEEPEST_REFERENCE; count++) {
    const variable = scopes.find(name);
    const target = variable?.attributes.includes("n") && parseReference(String(variable.value ?? ""));
    if (!target) return { name, subscript, variable };
    if (target.name === name && scopes.scopeOf(name) !== scopes.global) {
      complain(`warning: ${name}: circular name reference`);
      const outer = scopes.global.variables.get(name) ?? { value: undefined, attributes: "" };
      scopes.global.variables.set(name, outer);
      return { name, subscript, variable: outer };
    }
    [name, subscript] = [target.name, target.subscript ?? subscript];
  }
  complain(`warning: ${reference.name}: circular name reference`);
  return { name, subscript, variable: { value: undefined, attributes: "r" } };
}

function valueIn({ name, variable }: ReturnType<typeof resolve>): Value | undefined {
  const shell = currentShell();
  return liveValue(name, shell) ?? (variable ? variable.value : specialValue(name, shell));
}

/** The whole value of a variable. */
export function lookUp(name: string): Value | undefined {
  const found = resolve({ name });
  return found.subscript === undefined || isWhole(found.subscript) ? valueIn(found) : read(found);
}

export const isWhole = (subscript: Subscript | undefined): boolean => subscript === "@" || subscript === "*";

export const indexOf = (subscript: Subscript): number =>
  Number(typeof subscript === "bigint" ? subscript : evaluate(subscript));

export function listOf(value: Value | undefined): string[] {
  if (typeof value !== "object") return value === undefined ? [] : [value];
  return Array.isArray(value) ? Object.values(value) : [...value.values()];
}

/** The text of a variable or an element, if it is set. An array as a whole gives its element 0. */
export function read(reference: Reference): string | undefined {
  const found = resolve(reference);
  const [value, { subscript }] = [valueIn(found), found];
  if (subscript === undefined && typeof value !== "object") return value;
  if (reference.subscript === undefined && isWhole(subscript)) return listOf(value).join(" ");
  if (value instanceof Map || found.variable?.attributes.includes("A"))
    return (value as Map<string, string> | undefined)?.get(String(subscript ?? 0));
  return elementAt(typeof value === "object" ? value : listOf(value), indexOf(subscript ?? 0n));
}

function placeOf({ name, subscript }: { name: string; subscript: string | undefined }): Assignable {
  checkReach(name);
  const text = subscript === undefined ? undefined : expandSubscript(subscript);
  const isKey = text === undefined || resolve({ name }).variable?.attributes.includes("A");
  const reference = { name, subscript: isKey ? text : evaluate(text) };
  const isRequired = text === undefined && currentShell().options.has("nounset");
  return {
    get: () => read(reference) ?? (isRequired && !lookUp(name) ? failUnset(`${name}: unbound variable`) : ""),
    set: (value) => store(reference, value),
  };
}

/** Text as arithmetic. */
export function evaluate(text: string): bigint {
  return evaluateText(text, placeOf);
}

export function isReadOnly(name: string, variable: Variable | undefined): boolean {
  return variable ? variable.attributes.includes("r") : READ_ONLY.has(name);
}

function writable(reference: Reference): Reference & { readonly variable: Variable } {
  const { name, subscript, variable } = resolve(reference);
  if (isReadOnly(name, variable)) failLine(`${name}: readonly variable`);
  return { name, subscript, variable: variable ?? currentShell().scopes.ensure(name) };
}

/** What a variable with these attributes makes of a value. */
function converted({ attributes }: Variable, value: string, old: string | undefined): string {
  if (attributes.includes("i")) return String(wrap(evaluate(old ?? "") + evaluate(value)));
  const text = old === undefined ? value : old + value;
  if (attributes.includes("c")) return text.charAt(0).toUpperCase() + text.slice(1).toLowerCase();
  return attributes.includes("l") ? text.toLowerCase() : attributes.includes("u") ? text.toUpperCase() : text;
}

/** Makes an array of a variable. Its text becomes element 0. */
export function asArray(variable: Variable): string[] | Map<string, string> {
  const { value, attributes } = variable;
  if (typeof value === "object") return value;
  if (!/[aA]/.test(attributes)) variable.attributes += "a";
  variable.value = attributes.includes("A") ? new Map(value === undefined ? [] : [["0", value]]) : listOf(value);
  return variable.value;
}

/** Writes to a variable that has been found, and may be written. */
export function storeIn(variable: Variable, subscript: Subscript | undefined, value: string, append = false): void {
  if (subscript === undefined && typeof variable.value !== "object" && !/[aA]/.test(variable.attributes)) {
    variable.value = converted(variable, value, append ? variable.value : undefined);
    return;
  }
  if (subscript === "" || (isWhole(subscript) && !variable.attributes.includes("A")))
    failLine(`[${subscript}]: bad array subscript`);
  const index = variable.attributes.includes("A") ? 0 : indexOf(subscript ?? 0n);
  const [array, key] = [asArray(variable), String(subscript ?? 0)];
  if (array instanceof Map) array.set(key, converted(variable, value, append ? array.get(key) : undefined));
  else setElement(array, index, converted(variable, value, append ? array.at(index) : undefined));
}

export function store(reference: Reference, value: string, append = false): void {
  const shell = currentShell();
  if (assignSpecial(reference.name, value, shell)) return;
  const { variable, subscript } = writable(reference);
  if (variable.attributes.includes("n") && !parseReference(value)) failLine(`\`${value}': not a valid identifier`);
  storeIn(variable, subscript, value, append);
  if (shell.options.has("allexport") && typeof variable.value === "string" && !variable.attributes.includes("x"))
    variable.attributes += "x";
}

/** `name=( … )` for a variable that has been found. */
export function storeItemsIn(variable: Variable, items: readonly ArrayItem[], append: boolean): void {
  const old = asArray(variable);
  if (!append) variable.value = old instanceof Map ? new Map() : [];
  if (old instanceof Map && typeof items[0] === "string") {
    const words = items.map((item) => (typeof item === "string" ? item : `[${item[0]}]=${item[1]}`));
    for (let index = 0; index < words.length; index += 2) storeIn(variable, words[index], words[index + 1] ?? "");
    return;
  }
  const listLength = (): number => (variable.value as string[]).length;
  let next = BigInt(append && Array.isArray(old) ? old.length : 0);
  for (const item of items) {
    if (old instanceof Map) {
      if (typeof item === "string") complain(`${item}: must use subscript when assigning associative array`);
      else storeIn(variable, item[0], item[1], item[2] !== undefined);
    } else if (typeof item === "string") storeIn(variable, next++, item);
    else {
      const index = indexOf(item[0]);
      next = BigInt(index < 0 && -index <= listLength() ? listLength() + index : index);
      storeIn(variable, next++, item[1], item[2] !== undefined);
    }
  }
}

export function storeItems(name: string, items: readonly ArrayItem[], append = false): void {
  const { variable, subscript } = writable({ name });
  if (subscript !== undefined) failLine(`${name}: cannot assign a list to an element`);
  storeItemsIn(variable, items, append);
}

/** Replaces a variable's value with an array that the caller goes on using. */
export function storeArray(name: string, value: string[] | Map<string, string>): void {
  const { variable } = writable({ name });
  variable.attributes = variable.attributes.replace(/[aA]/, "") + (value instanceof Map ? "A" : "a");
  variable.value = value;
}

export function markExported(name: string): void {
  const variable = resolve({ name }).variable ?? currentShell().scopes.ensure(name);
  variable.value ??= specialValue(name, currentShell());
  if (!variable.attributes.includes("x")) variable.attributes += "x";
}

/** Removes a variable. A local one of the running function stays local; one of a caller uncovers what it hid. */
export function remove(name: string): void {
  const shell = currentShell();
  const scope = shell.scopes.scopeOf(name);
  const stays = (scope && scope === shell.scopes.innermostFunction) || specialValue(name, shell) !== undefined;
  if (stays) (scope ?? shell.scopes.global).variables.set(name, { value: undefined, attributes: "" });
  else scope?.variables.delete(name);
  if (name === "OPTIND") shell.clusterOffset = 1;
}
