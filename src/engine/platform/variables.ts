import { platform } from "./current.js";
import type { Environment } from "./platform.js";

export type Variable = readonly [name: string, value: string | undefined];

/** The later of two variables wins, also where the system takes two spellings for one name. */
export function mergeVariables(variables: readonly Variable[]): Environment {
  return Object.fromEntries(
    new Map(variables.map((variable) => [platform.variableKey(variable[0]), variable])).values(),
  );
}
