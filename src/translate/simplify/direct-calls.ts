// `call("name")` becomes `name()`, where the name always means one function and nothing looks at the call stack.

import type { Feature } from "../analyse/features.js";
import type { Facts } from "../analyse/index.js";
import type { Unit } from "../ir/commands.js";
import { hasKind } from "../ir/walk.js";
import {
  awaited,
  call,
  closure,
  literal,
  method,
  reference,
  returning,
  runtime,
  setStatus,
  spread,
} from "../tree/build.js";
import { bindingOf, calleeName, callOf, expressionOf, isCode, stringOf, withoutAwait } from "../tree/match.js";
import type { FunctionDeclaration, Module, Statement, TreeNode } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { contains, isFunction, rewriteBlocks, rewriteStatements, walk } from "../tree/walk.js";

const NEEDS_CALL: readonly Feature[] = ["ERR trap", "RETURN trap", "call stack", "$_", "PIPESTATUS"];

function makesLocals(node: TreeNode): boolean {
  const [first] = node.kind === "call" ? node.args : [];
  return (
    Boolean(callOf(node, "local", "invoke", "unset")) ||
    (calleeName(node) === "builtin" && stringOf(first) === "unset") ||
    (calleeName(node) === "declare" && !/^(?:export|readonly)$/.test(stringOf(first) ?? ""))
  );
}

/** Whether it returns from inside a redirection, which has to end before a failure runs the EXIT trap. */
function needsLateCheck(declaration: FunctionDeclaration, facts: Facts): boolean {
  const isReturn = ({ kind }: TreeNode): boolean => kind === "return";
  return (
    facts.checksFailures &&
    facts.has("EXIT trap") &&
    contains(declaration.body, (node) => node.kind === "try" && contains(node.body, isReturn, false), false)
  );
}

/** `call` gave the function a scope, and applied `set -e` to its status. Now it has to do those itself. */
function takeOverFromCall(declaration: FunctionDeclaration, facts: Facts): void {
  if (contains(declaration.body, makesLocals))
    declaration.body = [returning(awaited(runtime("withScope", closure(declaration.body))))];
  else if (facts.checksFailures)
    walk(declaration, (node) => {
      if (node.kind === "return" && node.value) node.value = awaited(runtime("checkStatus", node.value));
      return !isFunction(node) && node.kind !== "return";
    });
}

function takeArguments(declaration: FunctionDeclaration): void {
  if (!declaration.hasRest)
    [declaration.hasRest, declaration.bindings] = [true, [new Binding("args", "temporary", "array")]];
}

/** Definitions that follow each other become one, after the last of their functions. */
function mergeDefinitions(block: Statement[]): Statement[] {
  let earlier: { at: number; entries: [string, never][] } | undefined;
  const merged: (Statement | undefined)[] = [...block];
  for (const [index, each] of block.entries()) {
    const [table] = callOf(expressionOf(each), "defineFunctions")?.args ?? [];
    if (table?.kind === "object") {
      const isNew =
        earlier && !earlier.entries.some(([name]) => name === table.entries[0]?.[0]) && earlier.entries.length < 200;
      if (earlier && isNew) [merged[earlier.at], table.entries] = [undefined, [...earlier.entries, ...table.entries]];
      earlier = { at: index, entries: table.entries as [string, never][] };
    } else if (isCode(each) && !callOf(expressionOf(each), "setStatus")) earlier = undefined;
  }
  return merged.filter((each) => each !== undefined);
}

export function directCalls(module: Module, facts: Facts): void {
  const direct = new Map<Unit | undefined, FunctionDeclaration>();
  const canBeDirect = (unit: Unit): boolean =>
    facts.isAlwaysDefined(unit.name) &&
    !NEEDS_CALL.some((each) => facts.has(each)) &&
    !facts.mayTrace(unit) &&
    !facts.keepsArgs(unit) &&
    unit.name !== "command_not_found_handle";
  walk(module, (node) => {
    if (node.kind === "function" && node.about && canBeDirect(node.about) && !needsLateCheck(node, facts))
      direct.set(node.about, node);
  });
  const byName = new Set<string | undefined>();
  rewriteStatements(module, (each) => {
    const node = callOf(withoutAwait(expressionOf(each)), "call", "invoke");
    const command = node?.about;
    const [unit] = command ? facts.graph.calleesOf(command.action) : [];
    const declaration = direct.get(unit);
    const [first, ...rest] = node?.args ?? [];
    // A shared library cannot import from the scripts that use it.
    const library = command && facts.positionOf(command).library;
    if (library && library !== unit?.library) return void byName.add(unit?.name);
    // Only the runtime can close a process substitution after the call.
    if (!node || !command || !first || !declaration || hasKind(command.action, "process"))
      return void byName.add(unit?.name);
    const args = first.kind === "spread" ? [spread(method(first.value, "slice", literal(1)))] : rest;
    if (args.length > 0) takeArguments(declaration);
    return [setStatus(awaited({ ...call(reference(declaration.binding), ...args), about: command }))];
  });
  const unlisted = new Set<Binding | undefined>();
  for (const [unit, declaration] of direct) {
    takeOverFromCall(declaration, facts);
    if (unit?.library) takeArguments(declaration);
    const isLookedUp = unit?.library
      ? facts.has("looks up functions") || facts.has("asks for commands")
      : facts.reach.isLookedUp(unit?.name ?? "");
    if (!isLookedUp && !byName.has(unit?.name)) unlisted.add(declaration.binding);
  }
  rewriteStatements(module, (each) => {
    const [table] = callOf(expressionOf(each), "defineFunctions")?.args ?? [];
    return table?.kind === "object" && unlisted.has(bindingOf(table.entries[0]?.[1])) ? [] : undefined;
  });
  rewriteBlocks(module, mergeDefinitions);
}
