// A chain of `if` that compares one value with constants becomes a `switch`.

import { isSame, stringOf } from "../tree/match.js";
import type { Expression, Module, NodeOf, Statement } from "../tree/nodes.js";
import { rewriteStatements, walk } from "../tree/walk.js";

/** The constants that a test compares `subject` with. */
function constantsIn(test: Expression, subject: Expression): Expression[] | undefined {
  if (test.kind !== "binary") return undefined;
  if (test.operator === "===")
    return isSame(test.left, subject) && stringOf(test.right) !== undefined ? [test.right] : undefined;
  const [left, right] = test.operator === "||" ? [test.left, test.right].map((side) => constantsIn(side, subject)) : [];
  return left && right && [...left, ...right];
}

const subjectOf = (test: Expression): Expression | undefined =>
  test.kind !== "binary" ? undefined : test.operator === "||" ? subjectOf(test.left) : test.left;

export function switches(module: Module): void {
  const elseIfs = new Set<Statement | undefined>();
  walk(module, (node) => void (node.kind === "if" && node.otherwise.length === 1 && elseIfs.add(node.otherwise[0])));
  rewriteStatements(module, (each) => {
    if (elseIfs.has(each)) return undefined;
    const subject = each.kind === "if" ? subjectOf(each.test) : undefined;
    const cases: NodeOf<"case">[] = [];
    let rest: Statement[] = [each];
    for (let [next] = rest; subject && next?.kind === "if" && rest.length === 1; [next] = rest) {
      const tests = constantsIn(next.test, subject);
      if (!tests) break;
      cases.push({ kind: "case", tests, body: next.body });
      rest = next.otherwise;
    }
    if (rest.length === 1 && rest[0]?.kind === "if") return undefined;
    const all = [...cases, ...(rest.length > 0 ? [{ kind: "case" as const, tests: [], body: rest }] : [])];
    const texts = all.flatMap(({ tests }) => tests.map(stringOf));
    return subject && cases.length > 0 && texts.length >= 3 && all.length > 2 && new Set(texts).size === texts.length
      ? [{ kind: "switch", subject, cases: all }]
      : undefined;
  });
}
