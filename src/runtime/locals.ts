// Variables that last for one function or one command.

import type { Variable, VariableScope } from "./scopes.js";
import { copyVariable } from "./scopes.js";
import type { Block, ExitStatus } from "./shell.js";
import { complain, currentShell, failLine, isLeaving } from "./shell.js";
import { checkStatus } from "./status.js";
import { isReadOnly, resolve, store } from "./store.js";

/** Adds a scope, and gives the function that removes it. */
export function pushScope(scope: VariableScope): () => void {
  const shell = currentShell();
  const depth = shell.scopes.stack.push(scope) - 1;
  const { clusterOffset } = shell;
  return () => {
    if (isLeaving(shell)) return;
    shell.scopes.stack.length = depth;
    if (scope.variables.has("OPTIND")) shell.clusterOffset = clusterOffset;
  };
}

async function inScope(leaveScope: () => void, body: Block): Promise<ExitStatus> {
  try {
    return await body();
  } finally {
    leaveScope();
  }
}

/** Runs the body of a function that has {@link local} variables, and checks its status as that of a command. */
export async function withScope(body: Block): Promise<number> {
  return checkStatus(await inScope(pushScope({ kind: "function", variables: new Map() }), body));
}

/** The running function's own variable of this name. A new one is exported if the one that it hides is. */
export function localVariable(name: string, inherits = false): Variable {
  const { scopes, options } = currentShell();
  const scope = scopes.innermostFunction ?? scopes.global;
  const [own, hidden, hiddenIn] = [scope.variables.get(name), scopes.find(name), scopes.scopeOf(name)];
  if (own) return own;
  if (isReadOnly(name, hidden) && hiddenIn?.kind !== "function") failLine(`${name}: readonly variable`);
  const keeps = inherits || options.has("localvar_inherit") || hiddenIn?.kind === "temporary";
  const variable =
    hidden && keeps
      ? copyVariable(hidden)
      : { value: undefined, attributes: hidden?.attributes.includes("x") ? "x" : "" };
  scope.variables.set(name, variable);
  return variable;
}

/** `local name`, and `local name=value`. */
export function local(name: string, value?: string): void {
  localVariable(name);
  if (value !== undefined) store({ name }, value);
}

/** @hidden Sets variables for one command, in their order. Gives the function that takes them away. */
export function beginEnv(values: Readonly<Record<string, string>>): () => void {
  const variables = new Map<string, Variable>();
  for (const [given, value] of Object.entries(values)) {
    const { name, variable } = resolve({ name: given });
    if (isReadOnly(name, variable)) complain(`${name}: readonly variable`);
    else variables.set(name, { value, attributes: "x" });
  }
  return pushScope({ kind: "temporary", variables });
}

/** `NAME=value` before a function or a builtin. */
export function withEnv(values: Readonly<Record<string, string>>, body: Block): Promise<ExitStatus> {
  return inScope(beginEnv(values), body);
}

/**
 * Gives the code that follows other positional parameters, as `source` does. Gives the function that ends that.
 * @hidden
 */
export function beginParams(args: readonly string[]): () => void {
  return pushScope({ kind: "temporary", variables: new Map(), args: [...args] });
}
