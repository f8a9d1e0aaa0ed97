// Expressions whose outcome is known are folded, and values that nothing uses are left out.

import type { Facts } from "../analyse/index.js";
import { concat, ifElse, literal, negated, not, orEmpty, statement } from "../tree/build.js";
import { argumentOf, calleeName, callOf, isCode, isLiteral, isPure, isSame, typeOf } from "../tree/match.js";
import type { Expression, Module, NodeOf, Statement, TreeNode } from "../tree/nodes.js";
import { contains, rewrite, rewriteStatements } from "../tree/walk.js";
import { asUpdate } from "./numbers.js";

function foldBinary(node: NodeOf<"binary">): Expression | undefined {
  const { operator, left, right } = node;
  if (operator === "&&" || operator === "||") {
    if (left.kind === "literal") return Boolean(left.value) === (operator === "&&") ? right : left;
    const isFilled = left.kind === "template" && !left.tag && left.parts.some((part) => typeof part === "string");
    const isIdle =
      typeOf(left) === "boolean"
        ? isLiteral(right, operator === "&&")
        : operator === "||" && isLiteral(right, "") && typeOf(left) === "string";
    return (isFilled && operator === "||") || isIdle ? left : undefined;
  }
  if (operator !== "===" && operator !== "!==") return undefined;
  const optional =
    left.kind === "binary" && left.operator === "||" && isLiteral(left.right, "") ? left.left : undefined;
  if (optional && isLiteral(right, "")) return operator === "===" ? not(optional) : not(not(optional));
  const isKnownSet = isLiteral(right, undefined) && typeOf(left) === "string" && isPure(left);
  if (isKnownSet || (left.kind === "literal" && right.kind === "literal"))
    return literal(isSame(left, right) === (operator === "==="));
  return isSame(left, right) && isPure(left) ? literal(operator === "===") : undefined;
}

function fold(node: TreeNode, facts: Facts): Expression | undefined {
  switch (node.kind) {
    case "binary":
      return foldBinary(node);
    case "unary": {
      const { operand } = node;
      // The other rewrites know a status only in the form `status === 0`.
      const isStatus = operand.kind === "binary" && callOf(operand.left, "setStatus", "testStatus", "regexStatus");
      const isTruth = operand.kind === "unary" && typeOf(operand.operand) !== "boolean";
      return node.operator !== "!" || isStatus || isTruth ? undefined : negated(operand);
    }
    case "conditional":
      return node.test.kind === "literal" ? (node.test.value ? node.yes : node.no) : undefined;
    case "template":
      return node.tag || node.parts.length < 2 ? undefined : concat(node.parts);
    case "spread":
      return node.value.kind === "array" && node.value.items.length === 1 ? node.value.items[0] : undefined;
    case "array": {
      // A call gives a fresh array, which needs no copy.
      const [only, another] = node.items;
      return only?.kind === "spread" &&
        !another &&
        (callOf(only.value, "split", "range", "elements", "subscripts", "sliceList") || only.value.kind === "template")
        ? only.value
        : undefined;
    }
    default: {
      const value = argumentOf(node, "orEmpty");
      if (!value || typeOf(value) === "string") return value;
      return facts.has("nounset") ? undefined : orEmpty(value);
    }
  }
}

const opposite = (test: Expression, facts: Facts): Expression => fold(not(test), facts) ?? not(test);

/** The parts of an expression that have effects, as statements. */
export function effectsOf(node: Expression, facts: Facts): Statement[] {
  const each = (...parts: Expression[]): Statement[] => parts.flatMap((part) => effectsOf(part, facts));
  if (isPure(node) || (node.kind === "variable" && !facts.has("nounset"))) return [];
  if (node.kind === "template" && !node.tag) return each(...node.parts.filter((part) => typeof part !== "string"));
  if (node.kind === "member") return each(node.object);
  if (node.kind === "binary" && node.operator === "??" && isPure(node.right)) return each(node.left);
  if (node.kind === "unary" && node.operator !== "delete") return each(node.operand);
  if (node.kind === "conditional" && isPure(node.yes) && isPure(node.no)) return each(node.test);
  if (node.kind === "binary" && /^(?:&&|\|\|)$/.test(node.operator) && node.left.kind !== "assign") {
    const body = each(node.right);
    const test = node.operator === "&&" ? node.left : opposite(node.left, facts);
    return body.length === 0 ? each(node.left) : [ifElse(test, body)];
  }
  if (node.kind === "binary" && !/^(?:&&|\|\||\?\?)$/.test(node.operator)) return each(node.left, node.right);
  const inner =
    argumentOf(node, "String", "BigInt", "Number", "wrap") ??
    (calleeName(node) === "int" && storesNumber(argumentOf(node, "int")) ? argumentOf(node, "int") : undefined);
  if (inner) return each(inner);
  return [statement(asUpdate(node) ?? node)];
}

/** Arithmetic has just stored this, so it is a number. */
const storesNumber = (node: Expression | undefined): boolean =>
  node?.kind === "assign" || callOf(node, "setItem") !== undefined;

/** In a test, any value stands for its truth. */
function asTest(test: Expression): Expression {
  if (test.kind === "binary" && (test.operator === "&&" || test.operator === "||"))
    return { ...test, left: asTest(test.left), right: asTest(test.right) };
  const inner = test.kind === "unary" && test.operator === "!" ? test.operand : undefined;
  return inner?.kind === "unary" && inner.operator === "!" ? asTest(inner.operand) : test;
}

function foldStatement(each: Statement, facts: Facts): Statement[] | undefined {
  const only = (part: Expression | undefined): Expression | undefined => {
    const [first, another] = part ? effectsOf(part, facts) : [];
    return first?.kind === "expression" && !another ? first.value : part;
  };
  if (each.kind === "expression") return effectsOf(each.value, facts);
  if (each.kind === "for")
    return [{ ...each, start: each.start?.kind === "declare" ? each.start : only(each.start), step: only(each.step) }];
  if (each.kind === "if" || each.kind === "while") each.test = asTest(each.test);
  if (each.kind !== "if") return undefined;
  if (each.test.kind === "literal" && !contains(each, ({ kind }) => kind === "function"))
    return each.test.value ? each.body : each.otherwise;
  if (each.body.some(isCode)) return undefined;
  if (!each.otherwise.some(isCode)) return [...effectsOf(each.test, facts), ...each.body, ...each.otherwise];
  const comments = each.body.map((inner) => (inner.kind === "comment" ? { ...inner, isTrailing: false } : inner));
  return [...comments, ifElse(opposite(each.test, facts), each.otherwise)];
}

export function constants(module: Module, facts: Facts): void {
  rewrite(module, (node) => fold(node, facts));
  rewriteStatements(module, (each) => foldStatement(each, facts));
}
