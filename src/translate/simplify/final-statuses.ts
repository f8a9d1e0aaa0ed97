// `lastStatus()` right after a command becomes that command's status. It moves into each branch that leads there.

import type { Facts } from "../analyse/index.js";
import { awaited, convert, ifElse, literal, runtime, statement } from "../tree/build.js";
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
import { isCheck, substitutionsIn, trapSeesOrder } from "./substitutions.js";

const setStatus = (status: number): Statement => statement(runtime("setStatus", status));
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
  return [
    ifElse(
      each.test,
      [...(isNegated ? onFailure : onSuccess), ...each.body],
      [...(isNegated ? onSuccess : onFailure), ...each.otherwise],
    ),
  ];
}

/** Makes the statement that takes a status. */
type Taker = (status: Expression) => Statement[];

function takerOf(each: Statement, isFailFast: boolean, checksFailures: boolean): Taker | undefined {
  const value = each.kind === "return" ? each.value : expressionOf(each);
  const unchecked = (status: Expression): Expression =>
    checksFailures ? status : (argumentOf(withoutAwait(status), "checkStatus") ?? status);
  if (each.kind === "return" && callOf(value, "lastStatus"))
    return (status) => [{ kind: "return", value: unchecked(status) }];
  if (each.kind === "return" && callOf(argumentOf(withoutAwait(value), "checkStatus"), "lastStatus"))
    return (status) => [
      {
        kind: "return",
        value: isLiteral(status, 0) || isChecked(status) ? status : awaited(runtime("checkStatus", status)),
      },
    ];
  if (value?.kind !== "assign" || each.kind === "return" || !callOf(value.value, "lastStatus")) return undefined;
  const isExitCode = value.target.kind === "member";
  if (!isExitCode && bindingOf(value.target)?.role !== "status") return undefined;
  return (status) => {
    // Under `set -e`, a command that comes back has succeeded.
    const isZero = isFailFast && isChecked(status);
    const result = isZero
      ? literal(0)
      : calledBinding(withoutAwait(status))
        ? runtime("setStatus", status)
        : isExitCode
          ? unchecked(status)
          : // The rest of the loop may still read `$?`.
            status.kind === "literal" || callOf(withoutAwait(status), "lastStatus", ...COMMANDS)
            ? status
            : runtime("setStatus", status);
    const keeps =
      !isExitCode && result.kind === "literal" && !isZero ? [statement(runtime("setStatus", { ...result }))] : [];
    return [
      ...(isZero ? [statement(calledBinding(withoutAwait(status)) ? runtime("setStatus", status) : status)] : keeps),
      ...(isExitCode && isLiteral(result, 0)
        ? []
        : [statement({ ...value, target: { ...value.target }, value: result })]),
    ];
  };
}

/** A block that ends by handing its status to `take`. */
function ending(block: readonly Statement[], take: Taker, movesIn: boolean): Statement[] {
  const index = block.findLastIndex(isCode);
  const [last, before, after] = [block[index], block.slice(0, Math.max(index, 0)), block.slice(index + 1)];
  const value = expressionOf(last);
  if (neverEnds(block, true)) return [...block];
  if (last?.kind === "if" && movesIn)
    return [...before, ifElse(last.test, ending(last.body, take, true), ending(last.otherwise, take, true)), ...after];
  const status = callOf(value, "succeed")
    ? literal(0)
    : (argumentOf(value, "setStatus") ??
      (value?.kind === "await" && callOf(value.value, ...COMMANDS) ? value : undefined));
  if (!status) return [...block, ...take(runtime("lastStatus"))];
  return [...(callOf(status, "lastStatus") ? ending(before, take, movesIn) : [...before, ...take(status)]), ...after];
}

/** `x = await capture(…); await checkStatus(lastStatus())`. */
function mergeChecks(block: Statement[], facts: Facts): Statement[] {
  const { checksFailures } = facts;
  return block.flatMap((each, index) => {
    const [only, another] = isCheck(each) ? substitutionsIn(block[index - 1]) : [];
    const assignment = expressionOf(block[index - 1]);
    const isWhole =
      only?.kind === "call" && !another && assignment?.kind === "assign" && withoutAwait(assignment.value) === only;
    if (!isWhole || trapSeesOrder(assignment.target, facts)) return each;
    if (checksFailures) only.callee = { kind: "import", name: "captureChecked" };
    return [];
  });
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
    if (isOwn && "body" in node) failFast.add(node);
  });
  rewriteBlocks(module, (given, owner) => {
    let block: Statement[] = [];
    for (const each of mergeChecks(given, facts)) {
      const take = takerOf(each, failFast.has(owner), facts.checksFailures);
      const value = expressionOf(each);
      const previous = expressionOf(block.at(-1));
      // `rc=$?` takes the status straight from its command.
      const isSaved =
        value?.kind === "assign" &&
        callOf(argumentOf(value.value, "String") ?? value.value, "lastStatus") &&
        previous &&
        callOf(withoutAwait(previous), "setStatus", ...COMMANDS);
      if (take) block = ending(block, take, true);
      else if (isSaved)
        block.splice(
          -1,
          1,
          statement({ ...value, value: callOf(value.value, "String") ? convert("String", previous) : previous }),
        );
      else block.push(each);
    }
    return block;
  });
}
