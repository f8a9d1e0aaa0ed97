import { isLiteral, mentions, targetsIn } from "../tree/match.js";
import type { Binding, Module, Statement } from "../tree/nodes.js";
import { rewriteStatements, walk } from "../tree/walk.js";

/** `let a; let b; [a, b] = fields` becomes `const [a, b] = fields`. */
export function declareTogether(module: Module): void {
  const writes = new Map<Binding, number>();
  const merged = new Set<Statement>();
  walk(module, (node) => {
    const targets = node.kind === "assign" || node.kind === "forOf" ? targetsIn(node.target) : [];
    for (const binding of targets) writes.set(binding, (writes.get(binding) ?? 0) + 1);
  });
  walk([module], (node) => {
    for (const block of ["body" in node ? node.body : [], "otherwise" in node ? node.otherwise : []])
      for (const [index, each] of block.entries()) {
        if (each.kind !== "expression" || each.value.kind !== "assign" || each.value.target.kind !== "array") continue;
        const { target, value } = each.value;
        const targets = targetsIn(target);
        const before = block
          .slice(Math.max(index - targets.length, 0), index)
          .filter(
            (other) => other.kind === "declare" && targets.includes(other.binding) && isLiteral(other.value, undefined),
          );
        if (before.length < target.items.length || targets.some((binding) => mentions(value, binding))) continue;
        each.keyword = targets.every((binding) => writes.get(binding) === 1) ? "const" : "let";
        for (const other of before) merged.add(other);
      }
  });
  rewriteStatements(module, (each) => (merged.has(each) ? [] : [each]));
}
