// Finds functions by their names, for what a stack does not show. Scopes are not told apart, which errs towards more uses.
import type { Script } from "./scripts.js";
import type { Path } from "./tree.js";
import { declaredName, inward, isUse } from "./tree.js";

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

export function usesOf(scripts: readonly Script[], name: string): { script: Script; path: Path }[] {
  return find(scripts, name, "uses").filter(({ path }) => isUse(path));
}

export function declarationsOf(scripts: readonly Script[], name: string): Path[] {
  return find(scripts, name, "declarations").map(({ path }) => path);
}
