// Which function a call means.
import type { Function as FunctionNode, Node } from "@babel/types";
import { bindingOf, declarationsOf, moduleOf } from "./names.js";
import { scriptsAround } from "./scripts.js";
import type { Path } from "./tree.js";
import { isCall, isFunction, lastName, namesIn } from "./tree.js";

/** The function that a declaration has, also inside the `__name(…)` that tsx and esbuild put around it. */
export function functionIn(node: Node | undefined): FunctionNode | undefined {
  if (!node || isFunction(node)) return node;
  if (isCall(node)) return lastName(node.callee) === "__name" ? functionIn(node.arguments[0]) : undefined;
  const value = Reflect.get(node, "init") ?? Reflect.get(node, "value");
  return typeof value === "object" && value ? functionIn(value) : undefined;
}

/** What a name stands for in the project: the function in scope, or else all that has that name. */
export function meaningsOf(callee: Node, name: string): Node[] {
  const own = functionIn(bindingOf(scriptsAround([]), callee)?.node);
  if (own) return [own];
  const all = declarationsOf(scriptsAround([]), name).map(({ node }) => node);
  // A bare name means a property only if it has been taken out of its object.
  const bare = callee.type === "Identifier" ? all.filter((node) => !("key" in node)) : [];
  return bare.length > 0 ? bare : all;
}

/** What `f` means in `f()`, or `a` in `a.f()` and `(0, a.f)()`, and the module that this comes from. */
function originOf(callee: Node): { binding: Path | undefined; source: string | undefined } {
  const last = callee.type === "SequenceExpression" ? (callee.expressions.at(-1) as Node) : callee;
  const binding = bindingOf(scriptsAround([]), "object" in last ? last.object : last);
  return { binding, source: binding && moduleOf(binding) };
}

/** Whether it names the `fail` or `exit` of this library or of `node:assert`, and not, say, a spinner's. */
export function isFailOrExit(callee: Node): boolean {
  const name = lastName(callee);
  if (name !== "fail" && name !== "exit") return false;
  const { binding, source } = originOf(callee);
  // A loader names its variable for a module after that module.
  if ([source ?? "", ...namesIn(callee)].some((each) => /pipewright|assert/.test(each))) return true;
  // Another module may pass ours on.
  const isImported =
    "object" in callee
      ? binding?.outer?.node.type === "ImportNamespaceSpecifier" || /_import_/.test(lastName(callee.object) ?? "")
      : callee.type !== "Identifier" || !binding || source !== undefined;
  const isOwnFunction = ({ node }: Path): boolean => !("key" in node) && functionIn(node) !== undefined;
  return isImported && !declarationsOf(scriptsAround([]), name).some(isOwnFunction);
}

/** Whether it names a `defer` that puts off clean-up. That of a package such as RxJS or Lodash puts off work. */
export function isDefer(callee: Node): boolean {
  return lastName(callee) === "defer" && /^(?:pipewright|[./#]|file:)/.test(originOf(callee).source ?? "pipewright");
}
