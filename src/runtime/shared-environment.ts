// `process.env` as a view of the exported variables of the shell that reads it.
//
// A Proxy would be simplest, but `structuredClone` refuses one. So the view is an ordinary object with an accessor for
// each variable, and its prototype is a Proxy for new names. Neither hears of a `delete`, which is looked for later.
import { inspect } from "node:util";
import { ORIGINAL_ENV } from "../engine/parent/real-process.js";
import { replaceEnv } from "../engine/parent/replacements.js";
import type { Shell } from "./shell.js";
import { currentShell, inShell } from "./shell.js";
import { remove } from "./store.js";
import { env } from "./variables.js";

function get(name: string): string | undefined {
  const { value, attributes } = currentShell().scopes.find(name) ?? {};
  return typeof value === "string" && attributes?.includes("x") ? value : undefined;
}

function set(name: string, value: unknown): boolean {
  env[name] = String(value);
  // Node itself reads some variables, such as TZ, from the real one.
  if (!currentShell().parent) ORIGINAL_ENV[name] = String(value);
  show(name);
  return true;
}

function unset(name: string): void {
  remove(name);
  if (!currentShell().parent) delete ORIGINAL_ENV[name];
}

const prototype: object = new Proxy(
  { [inspect.custom]: () => ({ ...view }) },
  {
    get: (target, name) => (typeof name === "string" ? get(name) : undefined) ?? Reflect.get(target, name),
    has: (_, name) => typeof name === "string" && get(name) !== undefined,
    set: (_, name, value) => set(String(name), value),
  },
);

let view: NodeJS.ProcessEnv = Object.create(prototype);

/** The names for which the view has been given an accessor. */
const shown = new Set<string>();
/** The shell that last had the view, until its changes have been looked for. */
let holder: Shell | undefined;

function show(name: string): void {
  shown.add(name);
  Object.defineProperty(view, name, {
    get: () => get(name),
    set: (value) => set(name, value),
    enumerable: true,
    configurable: true,
  });
}

/** Acts on what was deleted from the view or defined on it. */
export function absorbChanges(): void {
  const shell = holder;
  if (!shell) return;
  holder = undefined;
  inShell(shell, () => {
    for (const name of shown) if (!Object.hasOwn(view, name) && shown.delete(name)) unset(name);
    const defined = Object.entries(Object.getOwnPropertyDescriptors(view)).filter(([, { get }]) => !get);
    if (defined.length === 0) return;
    // Such a property may not be configurable, so there has to be a new view.
    view = Object.create(prototype);
    shown.clear();
    for (const [name, { value }] of defined) set(name, value);
  });
}

function refreshed(): NodeJS.ProcessEnv {
  const shell = currentShell();
  const names = new Set(Object.keys(shell.scopes.environment()));
  for (const name of shown) if (!names.has(name) && shown.delete(name)) delete view[name];
  for (const name of names) if (!shown.has(name)) show(name);
  holder = shell;
  return view;
}

export function shareEnvironment(): void {
  replaceEnv(refreshed, (given) => {
    const variables = { ...given };
    for (const name of Object.keys(refreshed())) if (variables[name] === undefined) unset(name);
    for (const [name, value] of Object.entries(variables)) if (value !== undefined) set(name, value);
  });
}
