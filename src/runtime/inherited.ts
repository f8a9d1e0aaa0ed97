// In bash, a variable that came from the environment stays exported when the script sets it. These functions do the
// same for variables that a module holds in TypeScript.

import type { Shell } from "./shell.js";
import { complain, scriptShell } from "./shell.js";

const reexported = new Map<string, () => unknown>();

/** If one of these variables is in the environment, programs get the value that it has when they start. */
export function reexport(variables: Readonly<Record<string, () => unknown>>): void {
  for (const [name, get] of Object.entries(variables)) reexported.set(name, get);
}

/** Warns if the environment has a variable with the name of one of these local ones, whose values programs do not get. */
export function warnIfInherited(names: string): void {
  for (const name of names.split(/\s+/).filter((each) => scriptShell().scopes.find(each))) {
    const problem = `${name} is in the environment, and programs get that value in place of the script's own ${name}`;
    complain(`warning: ${problem}. Unset it, or translate with --no-simplify`);
  }
}

/** What a program that starts now gets. */
export function environmentOf({ scopes }: Shell): Record<string, string> {
  const environment = scopes.environment();
  for (const [name, get] of reexported) {
    // It may also have been exported by text that was read at run time.
    if (!Object.hasOwn(environment, name)) continue;
    try {
      const value = get();
      if (value !== undefined && scopes.scopeOf(name) === scopes.global) environment[name] = String(value);
    } catch (error) {
      // Its declaration has not been reached yet.
      if (!(error instanceof ReferenceError)) throw error;
    }
  }
  return environment;
}
