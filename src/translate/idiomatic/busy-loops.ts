// Under `main`, a signal is heard only while the code waits. A loop that may never wait has to ask.

import { perform } from "../tree/build.js";
import { bindingOf, isLiteral, neverEnds } from "../tree/match.js";
import type { Expression, Statement, TreeNode } from "../tree/nodes.js";
import { contains } from "../tree/walk.js";

type Test = (node: TreeNode) => boolean;

/** Whether a part of an expression that is always worked out passes a test. */
function surely(node: TreeNode, test: Test): boolean {
  if (test(node)) return true;
  if (node.kind === "conditional") return surely(node.test, test);
  if (node.kind === "binary")
    return surely(node.left, test) || (!/^(?:&&|\|\||\?\?)$/.test(node.operator) && surely(node.right, test));
  if (node.kind === "unary") return surely(node.operand, test);
  if (node.kind === "call") return [node.callee, ...node.args].some((each) => surely(each, test));
  if (node.kind === "member") return surely(node.object, test);
  return /^(?:expression|declare|assign|await)$/.test(node.kind) && surely((node as { value: Expression }).value, test);
}

/** Whether each way through a block passes a test, or leaves the loop. `isLater` says that what follows the block does. */
function onEachWay(block: readonly Statement[], test: Test, isLater = false): boolean {
  return block.reduceRight((later, each): boolean => {
    const inside = (body: readonly Statement[]): boolean => onEachWay(body, test, later);
    if (each.kind === "if")
      return test(each) || surely(each.test, test) || (inside(each.body) && inside(each.otherwise));
    if (each.kind === "switch")
      return (later || each.cases.some(({ tests }) => !tests.length)) && each.cases.every(({ body }) => inside(body));
    return !contains(each, ({ kind }) => kind === "continue") && (later || surely(each, test) || neverEnds([each]));
  }, isLater);
}

/** A function of the script may return without having run anything. */
const startsRun: Test = (node) =>
  node.kind === "await" && surely(node.value, ({ kind }) => kind === "tagged") && !isOwnCall(node.value);

const isOwnCall = (node: Expression): boolean => node.kind === "call" && node.callee.kind === "reference";

/** Whether it is `while (list.length > 0)`, and each round takes something from that list. */
function emptiesList(test: Expression, body: readonly Statement[]): boolean {
  if (test.kind !== "binary" || !/^(?:>|!==)$/.test(test.operator) || !isLiteral(test.right, 0)) return false;
  const list = test.left.kind === "member" && test.left.name === "length" && bindingOf(test.left.object);
  if (!list) return false;
  const methodOf = (node: TreeNode): string | undefined =>
    node.kind === "call" && node.callee.kind === "member" && bindingOf(node.callee.object) === list
      ? node.callee.name
      : undefined;
  const takes: Test = (node) =>
    methodOf(node) === "shift" ||
    (node.kind === "call" && methodOf(node) === "splice" && node.args.length === 2 && isCount(node.args[1]));
  const adds: Test = (node) =>
    (node.kind === "assign" && bindingOf(node.target) === list) ||
    (/^(?:push|unshift|splice)$/.test(methodOf(node) ?? "") && !takes(node));
  // `shift 2` under `set -e` takes two, or ends the script.
  const takesOrEnds: Test = (node) =>
    takes(node) || (node.kind === "if" && contains(node.test, takes) && neverEnds(node.body));
  return !contains(body, adds) && onEachWay(body, takesOrEnds);
}

const isCount = (node: Expression | undefined): boolean => node?.kind === "literal" && Number(node.value) > 0;

/** The body of a loop, with a check for a stop unless each round runs a command or the loop is sure to end soon. */
export function stoppable(test: Expression, body: Statement[]): Statement[] {
  const isNeedless = surely(test, startsRun) || onEachWay(body, startsRun) || emptiesList(test, body);
  return isNeedless ? body : [perform("checkStop"), ...body];
}
