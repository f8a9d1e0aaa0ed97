import type { SyntaxNode } from "unbash";
import { contains } from "./source-file.js";
import type { StatusTarget, Translator } from "./translator.js";

/** Whether the status is that of the whole function or script, which is 0 unless something says otherwise. */
function isFinal(target: StatusTarget): boolean {
  return target === "return" || (typeof target === "object" && target.variable === "process.exitCode");
}

/** Sends a status where it has to go. */
export function deliver(t: Translator, target: StatusTarget, status: string): string[] {
  if (target === "none" || (status === "0" && isFinal(target))) return [];
  if (target === "last") return status === "lastStatus()" ? [] : [`${t.call("setStatus", status)};`];
  return [target === "return" ? `return ${status};` : `${target.variable} = ${status};`];
}

/** A call that gives a promise of a status, and has set `$?` already unless it is a translated function's. */
export function awaited(t: Translator, target: StatusTarget, call: string, isFunction = false): string[] {
  if (target === "none" || (target === "last" && !isFunction) || (isFinal(target) && t.failsFast))
    return [`await ${call};`];
  if (target === "return") return [`return ${call};`];
  if (target === "last") return deliver(t, target, `await ${call}`);
  return deliver(t, target, isFunction ? t.call("setStatus", `await ${call}`) : `await ${call}`);
}

/** A command that ends with this status, which may be a failure. */
export function failing(t: Translator, target: StatusTarget, status: string): string[] {
  return t.checksFailures && status !== "0"
    ? awaited(t, target, t.call("checkStatus", status))
    : deliver(t, target, status);
}

/** A status that is no failure in itself, as after `a && b`. It becomes one when a function returns it. */
export function passedOn(t: Translator, target: StatusTarget, status: string): string[] {
  return target === "return" && t.place.returns === "function"
    ? failing(t, target, status)
    : deliver(t, target, status);
}

const FIRST_PART: Partial<Record<SyntaxNode["type"], (node: never) => SyntaxNode | undefined>> = {
  AndOr: ({ commands }: { commands: SyntaxNode[] }) => commands[0],
  CompoundList: ({ commands }: { commands: SyntaxNode[] }) => commands[0],
  Statement: ({ command }: { command: SyntaxNode }) => command,
  Redirected: ({ command }: { command: SyntaxNode }) => command,
  If: ({ clause }: { clause: SyntaxNode }) => clause,
  While: ({ clause }: { clause: SyntaxNode }) => clause,
  BraceGroup: ({ body }: { body: SyntaxNode }) => body,
  Subshell: ({ body }: { body: SyntaxNode }) => body,
};

/** Whether the first thing that a node does depends on `$?`. */
export function readsStatus(t: Translator, node: SyntaxNode | undefined): boolean {
  if (!node || node.type === "Function") return false;
  const first = FIRST_PART[node.type];
  if (first) return readsStatus(t, first(node as never));
  if (node.type === "Command") {
    const name = node.name?.value ?? "";
    if ((/^(?:exit|return)$/.test(name) && node.args.length === 0) || t.known.functions.get(name)?.readsStatus)
      return true;
  }
  return /\$\{?\?/.test(t.place.file.text.slice(node.pos, node.end));
}

/** Whether a node leaves by `return`, `break` or `continue`, and so cannot be put in a function of its own. */
export function jumpsOut(node: SyntaxNode): boolean {
  const isCall =
    (names: RegExp) =>
    (each: SyntaxNode): boolean =>
      each.type === "Command" && names.test(each.name?.value ?? "");
  const sameShell = (each: SyntaxNode): boolean =>
    !["Function", "Subshell", "Word"].includes(each.type) && !(each.type === "Pipeline" && each.commands.length > 1);
  const sameLoop = (each: SyntaxNode): boolean =>
    sameShell(each) && !["For", "While", "ArithmeticFor"].includes(each.type);
  const isFar = (each: SyntaxNode): boolean =>
    isCall(/^(?:break|continue)$/)(each) && each.type === "Command" && each.args.length > 0;
  return (
    contains(node, (each) => isCall(/^return$/)(each) || isFar(each), sameShell) ||
    contains(node, isCall(/^(?:break|continue)$/), sameLoop)
  );
}
