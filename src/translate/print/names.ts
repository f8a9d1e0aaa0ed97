import { declaredBy, targetsIn } from "../tree/match.js";
import type { Binding, TreeNode } from "../tree/nodes.js";
import { forEachChild, walk } from "../tree/walk.js";

/** Words that cannot name a variable in a module, and the globals that translated code uses. */
const RESERVED =
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends
  false finally for function if implements import in instanceof interface let new null package private protected public
  return static super switch this throw true try typeof undefined var void while with yield async of NaN Infinity exports
  require module console process BigInt Boolean ExitStatus Map Math Number Object Promise String Pipeline Running`.split(
    /\s+/,
  );

function spell({ hint }: Binding): string {
  const plain =
    /^[\W_]*[A-Z\d]{2}/.test(hint) || hint === hint.toUpperCase()
      ? hint
      : hint.replace(/(?<=[A-Za-z\d])[\W_]+(\w)/g, (_, first) => first.toUpperCase());
  return plain.replace(/\W/g, "_").replace(/^(?=\d)/, "_");
}

function declaredIn(node: TreeNode): Binding[] {
  const own = "body" in node ? [...node.body, ...("otherwise" in node ? node.otherwise : [])] : [];
  const statements = own.flatMap((each) => (each.kind === "library" ? each.body : each));
  const head = node.kind === "forOf" && node.keyword ? targetsIn(node.target) : [];
  return [
    ...("bindings" in node ? node.bindings : []),
    ...(node.kind === "try" && node.binding ? [node.binding] : []),
    ...(node.kind === "for" && node.start?.kind === "declare" ? [node.start.binding] : []),
    ...head,
    ...statements.flatMap(declaredBy),
  ];
}

/** Gives each binding a name that hides nothing which is used where it is. */
export function nameBindings(root: TreeNode, imports: Iterable<string>): Map<Binding, string> {
  const names = new Map<Binding, string>();
  const functions = new Set<string>();
  const reserved = new Set([...RESERVED, ...imports]);
  const give = (binding: Binding, taken: Set<string>, counts: Map<string, number>): string => {
    const plain = spell(binding);
    const isTwin = binding.role === "function" && functions.has(plain);
    if (binding.role === "function") functions.add(plain);
    const wanted =
      reserved.has(plain) || (taken.has(plain) && binding.role !== "temporary" && binding.role !== "status" && !isTwin)
        ? plain + (binding.role === "function" ? "Command" : plain === plain.toUpperCase() ? "_VALUE" : "Value")
        : plain;
    let [name, count] = [wanted, counts.get(wanted) ?? 1];
    while (taken.has(name) || reserved.has(name)) name = `${wanted}${++count}`;
    counts.set(wanted, count);
    names.set(binding, name);
    taken.add(name);
    return name;
  };
  const visit = (node: TreeNode, outer: Set<string>): void => {
    let taken = outer;
    if (node.kind === "function") {
      taken = new Set();
      walk(node, (inner) => void taken.add((inner.kind === "reference" && names.get(inner.binding)) || ""));
    }
    // The script's own names come first, and keep their spelling.
    const rank = ({ role }: Binding): number => ["function", "variable"].indexOf(role) >>> 0;
    const counts = new Map<string, number>();
    const given = declaredIn(node)
      .filter((binding) => !names.has(binding))
      .sort((a, b) => rank(a) - rank(b))
      .map((binding) => give(binding, taken, counts));
    forEachChild(node, (child) => visit(child, taken));
    for (const name of given) taken.delete(name);
  };
  visit(root, new Set());
  return names;
}
