// Makes one module of what several scripts have taken from one sourced file. Each script has had the functions written
// for its own use of them, so those that came out alike become one, and the others stand side by side.

import { concat, global, literal, ofProcess, reference } from "../tree/build.js";
import { declaredBy } from "../tree/match.js";
import type { Expression, Module, NodeOf, Statement, TreeNode } from "../tree/nodes.js";
import { Binding, Label } from "../tree/nodes.js";
import { rewrite } from "../tree/walk.js";

export interface Share {
  readonly module: Module;
  readonly library: NodeOf<"library">;
  /** Turns a path from the module's folder into one from the library's. */
  fromLibrary(path: string): string;
}

const FOLDER = "import.meta.dirname";
const isGlobal = (node: TreeNode | string | undefined, name: string): boolean =>
  typeof node === "object" && node.kind === "global" && node.name === name;

/** Has what was written for the script's module find the same paths from the library's. */
function rebase({ library, fromLibrary }: Share): void {
  const from = (rest: string): string => {
    const [path = ""] = /^(?:\/[\w.-]+)*(?=\/|$)/.exec(rest) ?? [];
    const whole = fromLibrary(`.${path}`);
    return (whole && `/${whole}`) + rest.slice(path.length);
  };
  rewrite(library, (node, parent): TreeNode | undefined => {
    if (isGlobal(node, "import.meta.filename")) return { kind: "index", object: ofProcess("argv"), index: literal(1) };
    if (isGlobal(node, FOLDER) && parent.kind !== "template") return concat([global(FOLDER), from("")]);
    if (node.kind !== "template" || !node.parts.some((part) => isGlobal(part, FOLDER))) return undefined;
    const { parts } = node;
    return concat(
      parts.flatMap((part, index): (string | Expression)[] => {
        if (typeof part === "string") return [isGlobal(parts[index - 1], FOLDER) ? from(part) : part];
        return isGlobal(part, FOLDER) && typeof parts[index + 1] !== "string" ? [part, from("")] : [part];
      }),
    );
  });
}

/** Gives each share the one body that serves for all. */
export function mergeLibraries(shares: readonly Share[]): void {
  const known = new Map<string, { readonly id: number; readonly binding: Binding }>();
  const merged: Statement[] = [];
  for (const share of shares) {
    rebase(share);
    const { body } = share.library;
    const declarations = new Map(body.flatMap((each) => declaredBy(each).map((binding) => [binding, each] as const)));
    const settled = new Map<Binding, { readonly id: number; readonly binding: Binding }>();
    const settle = (binding: Binding): number => {
      const declaration = declarations.get(binding) as Statement;
      const locals: unknown[] = [];
      const spell = (key: string, value: unknown): unknown => {
        if (key === "about") return undefined;
        if (typeof value === "bigint") return `${value}n`;
        if (!(value instanceof Binding || value instanceof Label)) return value;
        if (value instanceof Binding && value !== binding && declarations.has(value)) return settle(value);
        if (!locals.includes(value)) locals.push(value);
        return [locals.indexOf(value), value.hint, value instanceof Binding && [value.type, value.initial]];
      };
      if (!settled.has(binding)) {
        const key = JSON.stringify(declaration, spell);
        settled.set(binding, known.get(key) ?? { id: known.size, binding });
        known.set(key, settled.get(binding) as { id: number; binding: Binding });
      }
      return settled.get(binding)?.id as number;
    };
    for (const binding of declarations.keys()) settle(binding);
    const comments: Statement[] = [];
    for (const each of body) {
      const [binding] = declaredBy(each);
      if (!binding) comments.push(each);
      else if (settled.get(binding)?.binding === binding) merged.push(...comments.splice(0), each);
      else comments.length = 0;
    }
    rewrite(share.module, (node) => {
      const same = node.kind === "reference" ? settled.get(node.binding) : undefined;
      return same && reference(same.binding);
    });
  }
  const isVariable = ({ kind }: Statement): boolean => kind === "declare";
  const body = [...merged.filter(isVariable), ...merged.filter((each) => !isVariable(each))];
  for (const { library } of shares) library.body = body;
}
