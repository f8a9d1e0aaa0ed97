// Conversions between text and numbers that undo each other are left out, by the types of their operands.

import { assign, binary, concat, convert, literal, runtime } from "../tree/build.js";
import { argumentOf, calleeName, callOf, isLiteral, isSame, stringOf, typeOf } from "../tree/match.js";
import type { Call, Expression, Module, NodeOf, TemplatePiece, TreeNode } from "../tree/nodes.js";
import { rewrite } from "../tree/walk.js";

const INTEGER = /^(?:0|-?[1-9]\d{0,17})$/;

/** A bigint as a number, if it is one that has been converted, or a small constant. */
function asNumber(node: Expression): Expression | undefined {
  if (node.kind === "literal")
    return typeof node.value === "bigint" && Math.abs(Number(node.value)) < 2 ** 31
      ? literal(Number(node.value))
      : undefined;
  const inner = argumentOf(node, "BigInt");
  return inner && typeOf(inner) === "number" ? inner : undefined;
}

/** The number or boolean that a string has been made of. */
function beforeString(node: Expression | undefined): Expression | undefined {
  const inner = argumentOf(node, "String");
  return inner && /^(?:number|bigint|boolean)$/.test(typeOf(inner) ?? "") ? inner : undefined;
}

function foldCall(node: Call): Expression | undefined {
  const [value, another] = node.args;
  const count = callOf(node, "shift") && value && stringOf(another);
  if (/^\d{1,9}$/.test(count ?? ""))
    return { ...node, args: [value as Expression, ...(count === "1" ? [] : [literal(Number(count))])] };
  if (!value || another) return undefined;
  const [text, inner] = [stringOf(value), beforeString(value)];
  const type = inner && typeOf(inner);
  switch (calleeName(node)) {
    case "String":
      if (value.kind === "literal") return literal(String(value.value));
      if (asNumber(value)) return convert("String", asNumber(value) as Expression);
      return typeOf(value) === "string" ? value : undefined;
    case "Number":
    case "toInteger":
      return asNumber(value) ?? (typeOf(inner ?? value) === "number" ? (inner ?? value) : undefined);
    case "int":
      if (text !== undefined) return INTEGER.test(text) ? literal(BigInt(text)) : undefined;
      return type === "bigint" ? inner : type === "number" ? convert("BigInt", inner as Expression) : undefined;
    case "toNumber":
      return type === "number" ? inner : type === "bigint" ? convert("Number", inner as Expression) : undefined;
    case "statusFrom":
      if (INTEGER.test(text ?? "")) return literal(Number(BigInt(text as string) & 255n));
      if (type === "number") return callOf(inner, "lastStatus") ?? binary(inner as Expression, "&", literal(255));
      return value.kind === "spread" || text === "--" ? undefined : runtime("toStatus", value);
    case "wrap":
      return value.kind === "binary" ? foldSum(value) : undefined;
    default:
      return undefined;
  }
}

function foldSum({ operator, left, right }: NodeOf<"binary">): Expression | undefined {
  if (left.kind === "literal" && right.kind === "literal" && /^[-+*]$/.test(operator)) {
    const [a, b] = [left.value as bigint, right.value as bigint];
    const result = operator === "+" ? a + b : operator === "-" ? a - b : a * b;
    return result === BigInt.asIntN(64, result) ? binary(left, operator, right) : undefined;
  }
  const [a, b] = [asNumber(left), asNumber(right)];
  return a && b && /^[-+]$/.test(operator)
    ? convert("BigInt", fold(binary(a, operator, b)) ?? binary(a, operator, b))
    : undefined;
}

function foldBinary(node: NodeOf<"binary">): Expression | undefined {
  const { operator, left, right } = node;
  if (operator === "??")
    return (left.kind === "binary" ? left.operator === "&" : /^(?:number|string)$/.test(typeOf(left) ?? ""))
      ? left
      : undefined;
  if (
    /^[-+]$/.test(operator) &&
    left.kind === "assign" &&
    isLiteral(right, 1) &&
    isLiteral(left.value, 1) &&
    left.operator === (operator === "-" ? "+=" : "-=")
  )
    return { kind: "update", operator: operator === "-" ? "++" : "--", target: left.target };
  if (!/^(?:[=!]==|[<>]=?)$/.test(operator)) return undefined;
  if (
    operator === "!==" &&
    isLiteral(right, 0n) &&
    left.kind === "conditional" &&
    isLiteral(left.yes, 1n) &&
    isLiteral(left.no, 0n)
  )
    return left.test;
  const [a, b] = [asNumber(left), asNumber(right)];
  if (a && b) return binary(a, operator, b);
  const [inner, text] = [beforeString(left), stringOf(right)];
  if (!inner || text === undefined || !operator.endsWith("==")) return undefined;
  if (typeOf(inner) !== "boolean")
    return /^(?:0|-?[1-9]\d{0,8})$/.test(text)
      ? binary(inner, operator, literal(typeOf(inner) === "number" ? Number(text) : BigInt(text)))
      : undefined;
  if (text !== "true" && text !== "false") return undefined;
  return (text === "true") === (operator === "===") ? inner : { kind: "unary", operator: "!", operand: inner };
}

/** `n++`, if the node is `n += 1`. The two have different values, so nothing may read that. */
export function asUpdate(node: Expression): Expression | undefined {
  if (node.kind !== "assign" || !/^[-+]=$/.test(node.operator) || !isLiteral(node.value, 1)) return undefined;
  return { kind: "update", operator: node.operator === "+=" ? "++" : "--", target: node.target };
}

function fold(node: TreeNode): Expression | undefined {
  if (node.kind === "call") return foldCall(node);
  if (node.kind === "binary") return foldBinary(node);
  if (node.kind !== "assign" || node.operator !== "=" || typeOf(node.target) !== "number") return undefined;
  const { target, value } = node;
  const isCompound = value.kind === "binary" && /^[-+]$/.test(value.operator) && isSame(value.left, target);
  return isCompound ? assign(target, value.right, `${value.operator}=`) : undefined;
}

/** An `sh` template takes a number as it is, but no boolean. */
function asWord<Piece extends TemplatePiece>(piece: Piece): Piece | Expression {
  const inner = argumentOf(piece, "String");
  return inner && /^(?:number|bigint)$/.test(typeOf(inner) ?? "") ? inner : piece;
}

export function numbers(module: Module): void {
  rewrite(module, (given) => {
    let node = given;
    for (let next = fold(node); next; next = fold(node)) node = next;
    if (node.kind === "template" && !node.tag && node.parts.length > 1)
      return concat(node.parts.map((part) => (typeof part === "object" && beforeString(part)) || part));
    if (node.kind === "shellCommand") node.words = node.words.map((word, index) => (index > 0 ? asWord(word) : word));
    if (node.kind === "tagged") node.pieces = node.pieces.map(asWord);
    if (node.kind === "expression") node.value = asUpdate(node.value) ?? node.value;
    if (node.kind === "for" && node.step) node.step = asUpdate(node.step) ?? node.step;
    return node;
  });
}
