import { hostname, machine, type } from "node:os";
import type { Block, ExitStatus, Value } from "./shell.js";
import { abort, currentShell } from "./shell.js";

/** The variables that bash sets itself. */
const COMPUTED = new Map<string, () => Value>(
  Object.entries({
    RANDOM: () => String(Math.floor(Math.random() * 32_768)),
    EPOCHSECONDS: () => String(Math.floor(Date.now() / 1000)),
    UID: () => String(process.getuid?.() ?? 0),
    EUID: () => String(process.geteuid?.() ?? 0),
    PPID: () => String(process.ppid),
    HOSTNAME: hostname,
    HOSTTYPE: machine,
    OSTYPE: () => ({ Linux: "linux-gnu", Windows_NT: "msys" })[type()] ?? type().toLowerCase(),
    BASH_VERSION: () => "5.2.0(1)-release",
    BASH_VERSINFO: () => ["5", "2", "0", "1", "release"],
  }),
);

let secondsOffset = 0;

function lookUp(name: string): Value | undefined {
  if (name === "SECONDS") return String(Math.floor(process.uptime() + secondsOffset));
  return currentShell().variables.get(name)?.value ?? COMPUTED.get(name)?.();
}

function scalar(name: string): string | undefined {
  const value = lookUp(name);
  return typeof value !== "object" ? value : Array.isArray(value) ? value[0] : value.get("0");
}

export function assign(name: string, value: Value | undefined, exported = false): void {
  const { variables, options } = currentShell();
  const old = variables.get(name);
  if (name === "SECONDS") secondsOffset = Number(value) - process.uptime();
  if (Array.isArray(old?.value) && typeof value === "string") old.value[0] = value;
  else variables.set(name, { value, exported: exported || options.has("allexport") || old?.exported === true });
}

function view<Read extends Value | undefined>(get: (name: string) => Read, exported = false): Record<string, Read> {
  const set = (_: object, name: string, value: Read): boolean => {
    assign(name, value, exported);
    return true;
  };
  return new Proxy({}, { get: (_, name: string) => get(name), set });
}

/** A value as `$name` gives it: empty if it is not set, which under `set -u` is an error. */
export function orEmpty(value: string | undefined, name: string): string {
  return value ?? (currentShell().options.has("nounset") ? abort(`${name}: unbound variable`) : "");
}

/** Environment variables. One that is not set reads as `""`, or ends the script under `set -u`. Setting one exports it. */
export const env: Record<string, string> = view((name) => orEmpty(scalar(name), name), true);

/** The same variables, but setting one does not export it. Each subshell has its own copy. */
export const vars: Record<string, string> = view((name) => orEmpty(scalar(name), name));

/** The same variables, with `undefined` for one that is not set. */
export const optional: Readonly<Record<string, string | undefined>> = view(scalar);

/** The same variables as arrays. */
export const arrays: Record<string, string[]> = view((name) => {
  const value = lookUp(name);
  if (Array.isArray(value)) return value;
  assign(name, typeof value === "string" ? [value] : []);
  return lookUp(name) as string[];
});

/** The same variables as associative arrays. */
export const maps: Record<string, Map<string, string>> = view((name) => {
  if (typeof lookUp(name) !== "object" || Array.isArray(lookUp(name))) assign(name, new Map());
  return lookUp(name) as Map<string, string>;
});

/** `${!name}`: the variable, array element or positional parameter that `name` stands for. */
export function indirect(name: string, args: readonly string[]): string | undefined {
  if (/^\d+$/.test(name)) return [process.argv[1], ...args][Number(name)];
  if (/^[A-Za-z_]\w*$/.test(name)) return scalar(name);
  const [, array = "", key = ""] = /^([A-Za-z_]\w*)\[(.+)\]$/s.exec(name) ?? [];
  const value = lookUp(array);
  if (value instanceof Map && !/^[@*]$/.test(key)) return value.get(key);
  if (!/^-?\d+$/.test(key)) abort(`${JSON.stringify(name)} is not the name of a variable, or of one of its elements`);
  return (Array.isArray(value) ? value : [scalar(array)]).at(Number(key));
}

/** `unset`. */
export function unset(...names: readonly string[]): void {
  for (const name of names) currentShell().variables.delete(name);
}

/** `export`, for names and for `NAME=value` words. */
export function exportVariables(...words: readonly string[]): void {
  for (const word of words) {
    const [, name = "", value] = /^([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    assign(name, value ?? lookUp(name), true);
  }
}

/** Runs a function whose `local` variables are seen by the functions that it calls. */
export async function withLocals(names: readonly string[], body: Block): Promise<ExitStatus> {
  const { variables } = currentShell();
  const saved = names.map((name) => [name, structuredClone(variables.get(name))] as const);
  try {
    return await body();
  } finally {
    for (const [name, old] of saved) old ? variables.set(name, old) : variables.delete(name);
  }
}

/** `local name`, inside {@link withLocals}. */
export function local(name: string, value?: string): void {
  assign(name, undefined);
  if (value !== undefined) assign(name, value);
}

/** `NAME=value` before a function or a builtin. */
export function withEnv(values: Readonly<Record<string, string>>, body: Block): Promise<ExitStatus> {
  return withLocals(Object.keys(values), () => {
    Object.assign(env, values);
    return body();
  });
}

/** `${name:?message}`. */
export function required(name: string, message: string): never {
  return abort(`${name}: ${message || "parameter null or not set"}`);
}
