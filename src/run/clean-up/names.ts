// Finds functions by their names, for what a stack does not show.
import type { Node } from "@babel/types";
import type { Script } from "./scripts.js";
import type { Path } from "./tree.js";
import { declaredName, holds, inward, isFunction, isUse, lastName, outward } from "./tree.js";

interface Mentions {
  readonly uses: Path[];
  readonly declarations: Path[];
}

const indexes = new WeakMap<Script, Map<string, Mentions>>();

function indexOf(script: Script): Map<string, Mentions> {
  const known = indexes.get(script);
  if (known) return known;
  const [index, tree] = [new Map<string, Mentions>(), script.tree()];
  const add = (name: string, kind: keyof Mentions, path: Path): void => {
    if (!index.has(name)) index.set(name, { uses: [], declarations: [] });
    index.get(name)?.[kind].push(path);
  };
  for (const path of tree ? inward({ node: tree, outer: undefined }) : []) {
    const name = declaredName(path.node);
    if (name) add(name, "declarations", path);
    else if (path.node.type === "Identifier") add(path.node.name, "uses", path);
  }
  indexes.set(script, index);
  return index;
}

function find(scripts: readonly Script[], name: string, kind: keyof Mentions): { script: Script; path: Path }[] {
  return scripts
    .filter((script) => indexes.has(script) || script.text().includes(name))
    .flatMap((script) => (indexOf(script).get(name)?.[kind] ?? []).map((path) => ({ script, path })));
}

/** Scopes are not told apart, which errs towards more uses. */
export function usesOf(scripts: readonly Script[], name: string): { script: Script; path: Path }[] {
  return find(scripts, name, "uses").filter(({ path }) => isUse(path));
}

export function declarationsOf(scripts: readonly Script[], name: string): Path[] {
  return find(scripts, name, "declarations").map(({ path }) => path);
}

/** The code in which a mention gives its name a meaning, if it is a declaration, an import or a parameter. */
function scopeOf({ node, outer }: Path): Node | undefined {
  const parent = outer?.node;
  if (parent && isFunction(parent) && parent.params.some((each) => each === node)) return parent;
  const binds =
    /^(?:FunctionDeclaration|VariableDeclarator)$/.test(node.type) ||
    parent?.type === "ObjectPattern" ||
    (parent && "local" in parent && parent.type !== "ExportSpecifier" && parent.local === node);
  return binds
    ? [...outward(outer)].find((each) => each.node.type === "Program" || "body" in each.node)?.node
    : undefined;
}

/** What a plain name means where it stands: the innermost declaration, import or parameter in its own script. */
export function bindingOf(scripts: readonly Script[], use: Node): Path | undefined {
  if (use.type !== "Identifier") return undefined;
  const script = find(scripts, use.name, "uses").find(({ path }) => path.node === use)?.script;
  const mentions = script && indexOf(script).get(use.name);
  return [...(mentions?.declarations ?? []), ...(mentions?.uses ?? [])]
    .flatMap((path) =>
      [scopeOf(path)].flatMap((scope) => (scope && holds(scope, use.start ?? 0) ? { path, scope } : [])),
    )
    .sort((one, other) => (other.scope.start ?? 0) - (one.scope.start ?? 0))[0]?.path;
}

/** The module that a binding is, or is taken from, by an `import` or a `require`. */
export function moduleOf(binding: Path): string | undefined {
  const holder = [...outward(binding)].find(
    ({ node }) => node.type === "ImportDeclaration" || node.type === "VariableDeclarator" || isFunction(node),
  )?.node;
  if (holder?.type === "ImportDeclaration") return holder.source.value;
  const init = holder?.type === "VariableDeclarator" ? holder.init : undefined;
  const call = init?.type === "AwaitExpression" ? init.argument : init;
  if (call?.type !== "CallExpression") return undefined;
  const [source] = call.arguments;
  const loads = call.callee.type === "Import" || lastName(call.callee) === "require";
  return loads && source?.type === "StringLiteral" ? source.value : undefined;
}
