// Variables as the text that would set them again.

import { backslashQuoted } from "../../builtins/support/escapes.js";
import type { Value, Variable } from "../scopes.js";
import { READ_ONLY } from "../special-variables.js";
import { lookUp, resolve } from "../store.js";
import { singleQuoted } from "../text.js";

const doubleQuoted = (text: string): string =>
  /\p{Cc}/u.test(text) ? backslashQuoted(text) : `"${text.replace(/["$\\`]/g, "\\$&")}"`;

const needsQuotes = (text: string): boolean => /[\s!"$&'()*;<>?[\\\]^`{|}\p{Cc}]|^[#~@]/u.test(text);

function showValue(value: Value): string {
  if (typeof value === "string") return doubleQuoted(value);
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  const items = entries.map(([key, item]) => `[${needsQuotes(key) ? doubleQuoted(key) : key}]=${doubleQuoted(item)}`);
  return `(${items.join(" ")}${value instanceof Map && value.size > 0 ? " " : ""})`;
}

const lettersOf = ({ attributes }: Variable): string =>
  [..."aAinrtxclu"].filter((each) => attributes.includes(each)).join("");

/** A line of `declare -p`. */
export function showDeclaration(name: string, variable: Variable): string {
  return `declare -${lettersOf(variable) || "-"} ${name}${variable.value === undefined ? "" : `=${showValue(variable.value)}`}`;
}

/** A line of `set`. */
export function showAssignment(name: string, value: Value): string {
  return `${name}=${typeof value !== "string" ? showValue(value) : needsQuotes(value) ? singleQuoted(value) : value}`;
}

/** A variable that the script or bash itself has set. */
export function describeVariable(name: string): Variable | undefined {
  const { variable } = resolve({ name });
  const value = variable ? undefined : lookUp(name);
  if (value === undefined) return variable;
  return { value, attributes: (Array.isArray(value) ? "a" : "") + (READ_ONLY.has(name) ? "r" : "") };
}

/** @hidden `${name@a}`. */
export function attributesOf(name: string): string {
  return lettersOf(describeVariable(name) ?? { value: undefined, attributes: "" });
}

/** @hidden `${name@A}`, and with `"whole"`, `${name[@]@A}`. */
export function declarationOf(name: string, which?: "whole"): string {
  const variable = describeVariable(name);
  if (!variable) return "";
  if (resolve({ name }).name !== name) return declarationOf(resolve({ name }).name, which);
  const { value } = variable;
  if (which && typeof value === "object") return showDeclaration(name, variable);
  const text = value instanceof Map ? value.get("0") : typeof value === "object" ? value[0] : value;
  const letters = lettersOf(variable);
  if (text === undefined) return letters && `declare -${letters} ${name}`;
  return `${letters && `declare -${letters} `}${name}=${singleQuoted(text)}`;
}
