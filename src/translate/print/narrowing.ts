// The compiler refuses to compare a value with a constant that it cannot be, going by an earlier comparison or by its
// form. Scripts do that, so such a value is widened again.

import { convert } from "../tree/build.js";
import { bindingOf, calleeName, neverEnds, typeOf } from "../tree/match.js";
import type { Binding, Expression, Statement, TreeNode } from "../tree/nodes.js";
import { contains, forEachChild } from "../tree/walk.js";

/** The expressions that may have a narrower type than they were declared with. */
type Narrowed = ReadonlySet<Binding | string>;

const ids = new WeakMap<Binding, number>();
let lastId = 0;

function keyOf(node: Expression): Binding | string | undefined {
  if (node.kind === "reference") return node.binding;
  if (node.kind === "variable") return node.about.name;
  if (node.kind === "assign") return keyOf(node.target);
  const binding = node.kind === "member" || node.kind === "index" ? bindingOf(node.object) : undefined;
  if (binding && !ids.has(binding)) ids.set(binding, ++lastId);
  return binding && `${ids.get(binding)}.${node.kind === "member" ? node.name : ""}`;
}

const isComparison = (node: TreeNode): node is Expression & { kind: "binary" } =>
  node.kind === "binary" && /^[=!]==$/.test(node.operator);

export function hasLiteralType(node: Expression): boolean {
  if (node.kind === "conditional") return hasLiteralType(node.yes) && hasLiteralType(node.no);
  if (node.kind === "assign") return hasLiteralType(node.value);
  if (node.kind === "binary" && node.operator === ",") return hasLiteralType(node.right);
  if (node.kind === "binary")
    return /^(?:\|\||\?\?)$/.test(node.operator) && [node.left, node.right].every(hasLiteralType);
  return node.kind === "literal" || (node.kind === "template" && !node.tag) || calleeName(node) === "failLine";
}

function widened(node: Expression): Expression {
  const type = typeOf(node);
  return type === "boolean"
    ? node
    : convert(type === "number" ? "Number" : type === "bigint" ? "BigInt" : "String", node);
}

const union = (a: Narrowed, b: Narrowed): Narrowed =>
  b.size === 0 || a === b ? a : a.size === 0 ? b : new Set([...a, ...b]);
const NONE: Narrowed = new Set();

/** What a condition narrows where it has this outcome. */
function narrowedBy(test: Expression | undefined, outcome: boolean): Narrowed {
  if (test?.kind === "unary" && test.operator === "!") return narrowedBy(test.operand, !outcome);
  if (test?.kind !== "binary") return NONE;
  if (test.operator === "&&" || test.operator === "||") {
    const isBoth = (test.operator === "&&") === outcome;
    const [left, right] = [narrowedBy(test.left, outcome), narrowedBy(test.right, outcome)];
    return isBoth
      ? union(left, right)
      : new Set([...left].filter((key) => right.has(key) || narrowedBy(test.left, !outcome).has(key)));
  }
  const narrows =
    isComparison(test) &&
    (test.operator === "===") === outcome &&
    !(test.right.kind === "literal" && test.right.value === undefined);
  return narrows ? new Set([test.left, test.right].flatMap((side) => keyOf(side) ?? [])) : NONE;
}

/** Widens the comparisons in a module. Gives the constants that have to be declared with their wide type. */
export function widenComparisons(root: TreeNode): Set<Binding> {
  const compared = new Set<Binding>();
  const isNarrow = (node: Expression, narrowed: Narrowed): boolean =>
    hasLiteralType(node) ||
    narrowed.has(keyOf(node) ?? "") ||
    (node.kind === "binary" && /^(?:\|\||\?\?)$/.test(node.operator) && narrowed.has(keyOf(node.left) ?? ""));
  const block = (statements: readonly Statement[], before: Narrowed): Narrowed =>
    statements.reduce((narrowed, each) => visit(each, narrowed), before);
  const visit = (node: TreeNode, narrowed: Narrowed): Narrowed => {
    if (isComparison(node)) {
      for (const side of [node.left, node.right])
        contains(side, (inner) => inner.kind === "reference" && !compared.add(inner.binding));
      if (
        isNarrow(node.left, narrowed) &&
        isNarrow(node.right, narrowed) &&
        !(node.right.kind === "literal" && node.right.value === undefined)
      )
        node.left = widened(node.left);
    }
    if (node.kind === "binary" && (node.operator === "&&" || node.operator === "||")) {
      visit(node.left, narrowed);
      visit(node.right, union(narrowed, narrowedBy(node.left, node.operator === "&&")));
    } else if (node.kind === "conditional") {
      visit(node.test, narrowed);
      visit(node.yes, union(narrowed, narrowedBy(node.test, true)));
      visit(node.no, union(narrowed, narrowedBy(node.test, false)));
    } else if (node.kind === "if") {
      visit(node.test, narrowed);
      const [yes, no] = [
        block(node.body, union(narrowed, narrowedBy(node.test, true))),
        block(node.otherwise, union(narrowed, narrowedBy(node.test, false))),
      ];
      return neverEnds(node.body)
        ? no
        : neverEnds(node.otherwise)
          ? yes
          : union(narrowed, new Set([...yes].filter((key) => no.has(key))));
    } else if (node.kind === "while" || node.kind === "for") {
      for (const part of [node.test, node.kind === "for" ? node.step : undefined]) if (part) visit(part, narrowed);
      const inside = block(node.body, union(narrowed, narrowedBy(node.test, true)));
      const breaks = contains(node.body, ({ kind }) => kind === "break")
        ? new Set(node.body.flatMap((each) => (each.kind === "if" ? [...narrowedBy(each.test, true)] : [])))
        : NONE;
      return union(union(inside, breaks), narrowedBy(node.test, false));
    } else if (node.kind === "switch") {
      contains(node.subject, (inner) => inner.kind === "reference" && !compared.add(inner.binding));
      const inside = union(narrowed, new Set([keyOf(node.subject) ?? "-"]));
      if (isNarrow(node.subject, narrowed)) node.subject = widened(node.subject);
      const ends = node.cases.map(({ body }) => block(body, inside));
      return node.cases.some(({ tests, body }) => tests.length === 0 && neverEnds(body))
        ? ends.reduce(union)
        : narrowed;
    } else if (node.kind === "function") block(node.body, NONE);
    else if ("body" in node) {
      forEachChild({ ...node, body: undefined }, (child) => visit(child, narrowed));
      const after = block(node.body, narrowed);
      return node.kind === "try" || node.kind === "block" ? after : narrowed;
    } else forEachChild(node, (child) => visit(child, narrowed));
    // A copy of a narrow constant is narrow too.
    return node.kind === "declare" && (node.value.kind === "reference" || narrowed.has(keyOf(node.value) ?? ""))
      ? union(narrowed, new Set([node.binding]))
      : narrowed;
  };
  visit(root, NONE);
  return compared;
}
