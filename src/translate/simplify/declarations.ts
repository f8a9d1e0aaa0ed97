// A variable is declared where it is first set, in the smallest block that has all its mentions, if it is never read
// before it is set. It is a `const` if it is set only there.

import { declare } from "../tree/build.js";
import { bindingOf, callOf, expressionOf, mentions, targetsIn, targetsOf } from "../tree/match.js";
import type { Binding, Declaration, Module, NodeOf, Statement, TreeNode } from "../tree/nodes.js";
import { forEachChild, rewriteStatements } from "../tree/walk.js";

/** A statement in its block, with the way that leads there. */
interface Step {
  readonly block: Statement[];
  readonly index: number;
  readonly parent: Step | undefined;
  readonly depth: number;
}

interface Usage {
  /** The first statement that mentions it, in the smallest block that has all mentions. */
  first?: Step;
  /** Some other statement of that block mentions it too. */
  isSpread?: boolean;
  writes: number;
  declaredAt?: Step;
}

function merge(usage: Usage, mention: Step): void {
  let [a, b]: (Step | undefined)[] = [usage.first ?? mention, mention];
  while (a && b && a.block !== b.block) [a, b] = a.depth >= b.depth ? [a.parent, b] : [a, b.parent];
  if (!a || !b) return;
  usage.isSpread = a.index !== b.index || (a === usage.first && usage.isSpread === true);
  usage.first = a.index <= b.index ? a : b;
}

function usagesIn(module: Module): Map<Binding, Usage> {
  const usages = new Map<Binding, Usage>();
  const usageOf = (binding: Binding): Usage =>
    usages.set(binding, usages.get(binding) ?? { writes: 0 }).get(binding) as Usage;
  const inFunctions: Binding[] = [];
  const visit = (node: TreeNode, at: Step | undefined, isLate: boolean): void => {
    if (node.kind === "declare" && at) usageOf(node.binding).declaredAt = at;
    if (node.kind === "reference" && at) {
      // Functions and getters run later, so they need the variable in the module's own block, but not before them.
      if (isLate && usageOf(node.binding).declaredAt?.depth === 0) inFunctions.push(node.binding);
      else merge(usageOf(node.binding), at);
    }
    if (node.kind === "assign" || node.kind === "update" || node.kind === "forOf")
      for (const binding of targetsIn(node.target)) usageOf(binding).writes++;
    const late = isLate || node.kind === "function" || callOf(node, "reexport") !== undefined;
    forEachChild({ ...node, body: undefined, otherwise: undefined }, (child) => visit(child, at, late));
    for (const block of ["body" in node ? node.body : [], "otherwise" in node ? node.otherwise : []])
      for (const [index, each] of block.entries())
        visit(each, { block, index, parent: at, depth: at ? at.depth + 1 : 0 }, late);
  };
  visit(module, undefined, false);
  for (const binding of inFunctions) {
    const usage = usageOf(binding);
    while (usage.first?.parent) usage.first = usage.first.parent;
    usage.isSpread = true;
  }
  return usages;
}

export function declarations(module: Module): void {
  const usages = usagesIn(module);
  const removed = new Set<Statement>();
  const before = new Map<Statement, Statement[]>();
  const replaced = new Map<Statement, Statement>();
  const startsAt = (each: Statement, binding: Binding): boolean => {
    const { first, declaredAt } = usages.get(binding) ?? {};
    return (
      binding.role === "variable" &&
      !binding.isHoisted &&
      declaredAt !== undefined &&
      first?.block[first.index] === each
    );
  };
  /** `[a, b] = fields`, where that is the first mention of each. */
  const declaresAll = (each: Statement, { target, value }: NodeOf<"assign">, binding: Binding): boolean =>
    target.kind === "array" &&
    targetsIn(target).includes(binding) &&
    new Set(targetsIn(target)).size === target.items.length &&
    targetsIn(target).every((one) => startsAt(each, one) && !mentions(value, one));
  for (const [binding, { first, declaredAt, writes, isSpread }] of usages) {
    const declaration = declaredAt?.block[declaredAt.index] as Declaration | undefined;
    if (binding.role !== "variable" || declaration?.kind !== "declare") continue;
    declaration.isConst = writes === 0;
    if (binding.isHoisted || !first) continue;
    const each = first.block[first.index] as Statement;
    const assignment =
      each.kind === "for" && !isSpread && each.start?.kind !== "declare" ? each.start : expressionOf(each);
    removed.add(declaration);
    if (
      assignment?.kind === "assign" &&
      assignment.operator === "=" &&
      bindingOf(assignment.target) === binding &&
      !mentions(assignment.value, binding)
    ) {
      const merged = declare(binding, assignment.value, writes === 1 && each.kind !== "for") as Declaration;
      if (each.kind === "for") each.start = merged;
      else replaced.set(each, merged);
    } else if (
      each.kind === "forOf" &&
      targetsIn(each.target).includes(binding) &&
      targetsOf(each.target)
        .map(bindingOf)
        .every((one) => one && startsAt(each, one) && !usages.get(one)?.isSpread) &&
      !mentions(each.items, binding)
    ) {
      each.keyword = writes > 1 || each.keyword === "let" ? "let" : "const";
    } else if (each.kind === "expression" && assignment?.kind === "assign" && declaresAll(each, assignment, binding)) {
      each.keyword = writes > 1 || each.keyword === "let" ? "let" : "const";
    } else before.set(each, [...(before.get(each) ?? []), { ...declaration }]);
  }
  rewriteStatements(module, (each) => [
    ...(before.get(each) ?? []),
    ...(removed.has(each) ? [] : [replaced.get(each) ?? each]),
  ]);
}
