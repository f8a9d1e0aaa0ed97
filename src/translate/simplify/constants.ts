// Expressions whose outcome is known are folded, and values that nothing uses are left out.

import type { Facts } from "../analyse/index.js";
import { binary, concat, literal, not, statement } from "../tree/build.js";
import { argumentOf, calleeName, callOf, isCode, isLiteral, isPure, isSame, typeOf } from "../tree/match.js";
import type { Expression, Module, NodeOf, Statement, TreeNode } from "../tree/nodes.js";
import { asUpdate } from "../tree/shorthand.js";
import { contains, rewrite, rewriteStatements } from "../tree/walk.js";

const OPPOSITES: Readonly<Record<string, string>> = { "===": "!==", "!==": "===" };

function foldBinary(node: NodeOf<"binary">): Expression | undefined {
  const { operator, left, right } = node;
  if (operator === "&&" || operator === "||") {
    if (left.kind === "literal") return Boolean(left.value) === (operator === "&&") ? right : left;
    const isSum = left.kind === "template" && !left.tag && left.parts.some((part) => typeof part === "string");
    return isSum && operator === "||"
      ? left
      : (isLiteral(right, operator === "&&") && typeOf(left) === "boolean") ||
          (operator === "||" && isLiteral(right, "") && typeOf(left) === "string")
        ? left
        : undefined;
  }
  if (!(operator in OPPOSITES)) return undefined;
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
      if (node.operator !== "!") return undefined;
      if (operand.kind === "literal") return literal(!operand.value);
      if (operand.kind === "unary" && operand.operator === "!" && typeOf(operand.operand) === "boolean")
        return operand.operand;
      // The other rewrites know a status only in the form `status === 0`.
      return operand.kind === "binary" &&
        OPPOSITES[operand.operator] &&
        !callOf(operand.left, "setStatus", "testStatus", "regexStatus")
        ? { ...operand, operator: OPPOSITES[operand.operator] as string }
        : undefined;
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
      return value && typeOf(value) === "string"
        ? value
        : value && !facts.has("nounset")
          ? binary(value, "??", literal(""))
          : undefined;
    }
  }
}

/** The parts of an expression that have effects, as statements. */
function effectsOf(node: Expression, facts: Facts): Statement[] {
  const each = (...parts: Expression[]): Statement[] => parts.flatMap((part) => effectsOf(part, facts));
  if (isPure(node) || (node.kind === "variable" && !facts.has("nounset"))) return [];
  if (node.kind === "template" && !node.tag) return each(...node.parts.filter((part) => typeof part !== "string"));
  if (node.kind === "unary" && node.operator !== "void") return each(node.operand);
  if (node.kind === "conditional" && isPure(node.yes) && isPure(node.no)) return each(node.test);
  if (node.kind === "binary" && /^(?:&&|\|\|)$/.test(node.operator) && node.left.kind !== "assign") {
    const body = each(node.right);
    return body.length === 0
      ? each(node.left)
      : [
          {
            kind: "if",
            test: node.operator === "&&" ? node.left : (fold(not(node.left), facts) ?? not(node.left)),
            body,
            otherwise: [],
          },
        ];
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
  const test = fold(not(each.test), facts) ?? not(each.test);
  const comments = each.body.map((inner) => (inner.kind === "comment" ? { ...inner, isTrailing: false } : inner));
  return [...comments, { kind: "if", test, body: each.otherwise, otherwise: [] }];
}

export function constants(module: Module, facts: Facts): void {
  rewrite(module, (node) => fold(node, facts));
  rewriteStatements(module, (each) => foldStatement(each, facts));
}
