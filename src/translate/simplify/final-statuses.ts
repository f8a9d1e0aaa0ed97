// `lastStatus()` right after a command becomes that command's status. It moves into each branch that leads there.

import type { Facts } from "../analyse/index.js";
import { awaited, convert, ifElse, literal, returning, runtime, setStatus, statement } from "../tree/build.js";
import {
  argumentOf,
  bindingOf,
  CHECKED_COMMANDS,
  COMMANDS,
  calledBinding,
  callOf,
  expressionOf,
  isCode,
  isLiteral,
  neverEnds,
  withoutAwait,
} from "../tree/match.js";
import type { Expression, Module, Statement, TreeNode } from "../tree/nodes.js";
import { rewriteBlocks, rewriteStatements, walk } from "../tree/walk.js";

const isChecked = (value: Expression): boolean =>
  callOf(withoutAwait(value), ...CHECKED_COMMANDS) !== undefined ||
  calledBinding(withoutAwait(value))?.role === "function";

/** Whether a condition leaves status 1 when it fails. */
function failsWithOne(test: Expression): boolean {
  if (test.kind === "binary")
    return /^(?:&&|\|\|)$/.test(test.operator) && failsWithOne(test.left) && failsWithOne(test.right);
  return callOf(test, "tested") !== undefined;
}

/** Whether a condition leaves status 0 when it succeeds. */
function setsStatus(test: Expression): boolean {
  if (test.kind === "binary" && /^(?:&&|\|\|)$/.test(test.operator))
    return setsStatus(test.left) && setsStatus(test.right);
  return (
    callOf(withoutAwait(test.kind === "binary" ? test.left : test), "tested", "succeeds", "setStatus") !== undefined
  );
}

/** Each branch sets the status that its condition has left, so that the condition no longer has to. */
function spellOut(each: Statement): Statement[] | undefined {
  if (each.kind !== "if") return undefined;
  const isNegated = each.test.kind === "unary" && each.test.operator === "!";
  const test = each.test.kind === "unary" && isNegated ? each.test.operand : each.test;
  if (!setsStatus(test)) return undefined;
  const [onSuccess, onFailure] = [[setStatus(0)], failsWithOne(test) ? [setStatus(1)] : []];
  const [ifTrue, ifFalse] = isNegated ? [onFailure, onSuccess] : [onSuccess, onFailure];
  return [ifElse(each.test, [...ifTrue, ...each.body], [...ifFalse, ...each.otherwise])];
}

/** Makes the statement that takes a status. */
type Taker = (status: Expression) => Statement[];

function takerOf(each: Statement, isFailFast: boolean, checksFailures: boolean): Taker | undefined {
  const value = each.kind === "return" ? each.value : expressionOf(each);
  const unchecked = (status: Expression): Expression =>
    checksFailures ? status : (argumentOf(withoutAwait(status), "checkStatus") ?? status);
  if (each.kind === "return" && callOf(value, "lastStatus")) return (status) => [returning(unchecked(status))];
  if (each.kind === "return" && callOf(argumentOf(withoutAwait(value), "checkStatus"), "lastStatus"))
    return (status) => [
      returning(isLiteral(status, 0) || isChecked(status) ? status : awaited(runtime("checkStatus", status))),
    ];
  if (value?.kind !== "assign" || each.kind === "return" || !callOf(value.value, "lastStatus")) return undefined;
  const isExitCode = value.target.kind === "member";
  if (!isExitCode && bindingOf(value.target)?.role !== "status") return undefined;
  return (status) => {
    const isCall = calledBinding(withoutAwait(status));
    const stored = (result: Expression): Statement[] =>
      isExitCode && isLiteral(result, 0) ? [] : [statement({ ...value, target: { ...value.target }, value: result })];
    // Under `set -e`, a command that comes back has succeeded.
    if (isFailFast && isChecked(status)) return [isCall ? setStatus(status) : statement(status), ...stored(literal(0))];
    if (isExitCode && !isCall) return stored(unchecked(status));
    // The rest of the loop may still read `$?`.
    if (status.kind === "literal") return [setStatus({ ...status }), ...stored(status)];
    return stored(callOf(withoutAwait(status), "lastStatus", ...COMMANDS) ? status : runtime("setStatus", status));
  };
}

/** A block that ends by handing its status to `take`. */
function ending(block: readonly Statement[], take: Taker): Statement[] {
  const index = block.findLastIndex(isCode);
  const [last, before, after] = [block[index], block.slice(0, Math.max(index, 0)), block.slice(index + 1)];
  const value = expressionOf(last);
  if (neverEnds(block, true)) return [...block];
  if (last?.kind === "if")
    return [...before, ifElse(last.test, ending(last.body, take), ending(last.otherwise, take)), ...after];
  if (last?.kind === "switch")
    return [
      ...before,
      { ...last, cases: last.cases.map((each) => ({ ...each, body: ending(each.body, take) })) },
      ...after,
    ];
  const status = callOf(value, "succeed")
    ? literal(0)
    : (argumentOf(value, "setStatus") ??
      (value?.kind === "await" && callOf(value.value, ...COMMANDS) ? value : undefined));
  if (!status) return [...block, ...take(runtime("lastStatus"))];
  return [...(callOf(status, "lastStatus") ? ending(before, take) : [...before, ...take(status)]), ...after];
}

export function finalStatuses(module: Module, facts: Facts): void {
  if (facts.observesEveryStatus) return;
  rewriteStatements(module, spellOut);
  const failFast = new Set<TreeNode>(facts.failsFast ? [module] : []);
  walk(module, (node, parent) => {
    const isOwn =
      node.kind === "function"
        ? node.about && facts.failsFastIn(node.about)
        : failFast.has(parent) && node.kind !== "arrow";
    if (isOwn && ("body" in node || node.kind === "switch")) failFast.add(node);
  });
  rewriteBlocks(module, (given, owner) => {
    let block: Statement[] = [];
    for (const each of given) {
      const take = takerOf(each, failFast.has(owner), facts.checksFailures);
      const value = expressionOf(each);
      const previous = expressionOf(block.at(-1));
      // `rc=$?` takes the status straight from its command.
      const isSaved =
        value?.kind === "assign" &&
        callOf(argumentOf(value.value, "String") ?? value.value, "lastStatus") &&
        previous &&
        callOf(withoutAwait(previous), "setStatus", ...COMMANDS);
      if (take) block = ending(block, take);
      else if (isSaved)
        block[block.length - 1] = statement({
          ...value,
          value: callOf(value.value, "String") ? convert("String", previous) : previous,
        });
      else block.push(each);
    }
    return block;
  });
}
